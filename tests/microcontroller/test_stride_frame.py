"""The export's stride frame, against Python's."""

import ctypes
import itertools
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest

from locomode_device import LocomodeError, Status
from locomode_device.outputs.framer import Framer
from locomode_device.recognition.model_loader import load_model
from locomode_host.c_export.folder import write_export
from locomode_host.c_export.receiver import receiver_files
from locomode_host.c_export.sources import c_sources
from locomode_shared.wire.frame import check_stride_id, encode_stride_frame
from locomode_shared.wire.result import Result
from tools.microcontroller.targets import HOST, HOST_CPP

SENDER = """
#include "locomode_model.h"
static locomode_framer framer;
void start(bool live) { locomode_framer_init(&framer, 0x120, live); }
bool pack(uint8_t status, uint16_t id, const locomode_stride *stride, uint8_t *frame) {
    const locomode_decision decision = {.mode = LOCOMODE_LW, .status = status};
    locomode_pack_frame(&framer, &decision, frame);
    return locomode_pack_stride_frame(&framer, id, stride, frame);
}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_export(folder := tmp_path_factory.mktemp("export"), c_sources(load_model(Path("shank"))))
    return folder


@pytest.fixture(scope="module")
def sender(folder):
    (folder / "sender.c").write_text(SENDER)
    checked = ["-fsanitize=undefined,float-cast-overflow", "-fsanitize-undefined-trap-on-error"]
    command = [*HOST.compiler, *checked, "-shared", "-fPIC", "sender.c", "locomode_frame.c", "-o", "s.so"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "s.so"))
    library.pack.restype = ctypes.c_bool
    return library


def strides():
    """Values of all sizes, values halfway between two counts, and values that are no numbers."""
    random = np.random.default_rng(0)
    values = random.uniform([-0.1, -66, -0.1, -1.35, -0.1, -0.2], [5.3, 66, 5.3, 1.35, 5.3, 6.6], (3000, 6))
    steps = np.array([0.02, 0.5, 0.02, 0.01, 0.02, 0.1])
    values[::2] = (np.floor(values[::2] / steps) + 0.5) * steps
    for row, (column, odd) in enumerate(itertools.product(range(6), [math.nan, math.inf, -math.inf, 1e30])):
        values[row] = 1
        values[row, column] = odd
    return [None, *values.astype(np.float32).tolist()]


@pytest.mark.parametrize("live", [True, False])
def test_the_bytes_are_the_daemons(sender, live):
    sender.start(live)
    framer, frame, with_stride = Framer(), ctypes.create_string_buffer(8), 0
    for tick, values in enumerate(strides()):
        status = Status.UNFAMILIAR if tick % 50 == 49 else Status.OK
        result = Result("LW", 0.0, status, None, None, *values or ())
        assert sender.pack(list(Status).index(status), 0x730, values and (ctypes.c_float * 6)(*values), frame)
        assert frame.raw == encode_stride_frame(framer.frame(result, {"LW": 3}, 0, live), result, 0x730)
        with_stride += frame.raw[2] != 255
    assert 1500 < with_stride < 2800


def test_it_refuses_the_ids_that_the_daemon_refuses(sender):
    sender.start(True)
    frame = ctypes.create_string_buffer(8)
    refused = [each for each in range(0x800) if not sender.pack(1, each, None, frame)]
    assert len(refused) == 8
    for each in refused:
        with pytest.raises(LocomodeError, match="choose another"):
            check_stride_id(each, 0x120)


@pytest.mark.parametrize("target", [HOST, HOST_CPP], ids=["C", "C++"])
@pytest.mark.parametrize("names", [("model", "receiver"), ("receiver", "model"), ("model",), ("receiver",)])
def test_each_header_has_the_type_and_both_may_be_included(folder, target, names):
    (folder / "locomode_receiver.h").write_bytes(receiver_files()["locomode_receiver.h"])
    text = "".join(f'#include "locomode_{name}.h"\n' for name in names) + "locomode_stride stride;\n"
    (folder / "both.c").write_text(text)
    subprocess.run([*target.compiler, "-fsyntax-only", "both.c"], cwd=folder, check=True)
