import hashlib
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_device import LocomodeError, Recognizer
from locomode_device.recognition.model_loader import load_model
from locomode_shared.models.model_file import MAX_MODEL_BYTES, decode_model, encode_model
from support import FORMAT_2, SHANK_MODEL, altered_model

DATA, PATH = SHANK_MODEL.read_bytes(), Path("leg.lmw")
HEADER_END = 16 + struct.unpack_from("<I", DATA, 12)[0]


def sealed(body):
    return body + hashlib.sha256(body).digest()


def test_a_model_survives_decoding_and_encoding():
    data = (FORMAT_2 / "gait.lmw").read_bytes()
    assert encode_model(decode_model(data, PATH)) == data


@given(st.integers(4, len(DATA) - 1), st.integers(1, 255))
def test_any_changed_byte_or_cut_is_noticed(position, flip):
    changed = bytearray(DATA)
    changed[position] ^= flip
    for damaged in (bytes(changed), DATA[:position]):
        with pytest.raises(LocomodeError, match="damaged or cut short"):
            load_model(PATH, damaged)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (pickle.dumps({"weights": [1]}), "pickle"),
        (b"time_s,mode\n", "not a locomode model"),
        (DATA.replace(b"\r\n", b"\n"), "damaged"),
        (sealed(DATA[:8] + struct.pack("<I", 3) + DATA[12:-32]), "newer format 3.*upgrade"),
    ],
    ids=["empty", "pickle", "csv", "text transfer", "newer"],
)
def test_other_files_are_named(data, cause):
    with pytest.raises(LocomodeError, match=cause):
        load_model(PATH, data)


@given(st.data(), st.sampled_from([None, -1, 10**30, 0.5, "x", [], {}, [[]]]))
def test_a_senseless_header_is_refused_or_harmless(data, junk):
    node = header = json.loads(DATA[16:HEADER_END])
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node[key], dict | list) or not node[key] or data.draw(st.booleans()):
            break
        node = node[key]
    node[key] = junk
    text = json.dumps(header).encode()
    try:
        loaded = load_model(
            PATH, sealed(DATA[:12] + struct.pack("<I", len(text)) + text + DATA[HEADER_END:-32])
        )
    except LocomodeError:
        return
    assert Recognizer(loaded.model).step([1, 2, 9.8, 0, 0, 0]).status == "STARTING"


def test_weights_that_miss_the_check_vectors_are_refused(tmp_path):
    arrays = decode_model(DATA, PATH).arrays
    arrays["hidden_weights"] = np.roll(arrays["hidden_weights"], 1, axis=0)
    with pytest.raises(LocomodeError, match="check vectors"):
        Recognizer.load(altered_model(tmp_path / "m.lmw", arrays=arrays))


def test_an_unknown_kind_asks_for_an_upgrade(tmp_path):
    with pytest.raises(LocomodeError, match=r"transformer.*upgrade"):
        Recognizer.load(altered_model(tmp_path / "m.lmw", kind="transformer"))


def test_an_oversized_file_is_refused(tmp_path):
    with (path := tmp_path / "m.lmw").open("wb") as file:
        file.truncate(MAX_MODEL_BYTES + 1)
    with pytest.raises(LocomodeError, match="limit of 64 MiB"):
        Recognizer.load(path)
