"""The exported C, compiled with warnings as errors, against Python. `make test-c` does more."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import wire
from exports import (
    DTS_B,
    FAULT,
    OK,
    SMALL_RNN,
    UNFAMILIAR,
    assert_agrees_with_python,
    changed,
    walk,
)
from locomode_device import Receiver, Status
from locomode_device.outputs.framer import Framer
from locomode_device.recognition.model_loader import load_model
from locomode_host.c_export.folder import write_export
from locomode_host.c_export.receiver import receiver_files
from locomode_host.c_export.sources import c_sources
from locomode_host.recordings.fast_reader import open_recording
from locomode_shared.channels import imu_channels
from locomode_shared.wire.frame import encode_frame
from locomode_shared.wire.result import Result
from locomode_shared.wire.uart_framing import wrap_for_uart
from support import ROOT, SHANK_MODEL, shared_material
from tools.microcontroller.faults import MISTAKES, add_faults, add_mistake
from tools.microcontroller.parity import at_rate, spoiled_runs
from tools.microcontroller.player import Player, Settings, compare, play_in_python
from tools.microcontroller.targets import HOST, HOST_CPP, SANITIZED

QUICK = HOST.with_flags("-O0")


@pytest.fixture(scope="module")
def shank(tmp_path_factory):
    return Player(load_model(Path("shank")), SANITIZED.with_flags("-Og"), tmp_path_factory.mktemp("shank"))


def test_the_ready_made_shank_agrees_with_python_under_the_sanitizers(shank):
    said = assert_agrees_with_python(shank, 40)
    assert set(said["mode"]) >= {0, 1, 3, 9, 10}
    assert said["has_gait"].any()


def test_it_agrees_on_a_real_recording_with_sitting_faults_and_a_wrong_set_up(shank):
    recordings = map(open_recording, sorted(shared_material("data/hugadb/test").glob("*/*.csv.gz")))
    recording = next(each for each in recordings if {"SIT", "LW"} <= set(each.labels))
    for ticks, settings in spoiled_runs(recording, shank.model.channels, np.random.default_rng(0)):
        assert compare(shank.play(ticks, settings), play_in_python(shank.model, ticks, settings)).is_enough


@pytest.mark.parametrize(
    ("model", "target"),
    [(DTS_B, HOST_CPP.with_flags("-O0")), (SHANK_MODEL, QUICK.with_flags("-U__SSE2__", "-U__ARM_NEON"))],
    ids=["dts-b as C++", "dts-b-plus with a microcontroller's plain loops"],
)
def test_released_trees_agree_with_python(model, target, tmp_path):
    assert len(set(assert_agrees_with_python(Player(load_model(model), target, tmp_path), 20)["mode"])) > 2


def test_a_problem_names_the_imu_and_the_cause(shank):
    ticks = walk(shank.model, 12, ["LW"])
    add_mistake(ticks, shank.model.channels, "right_shank", MISTAKES["rates too small"])
    said = shank.play(ticks)
    assert (said["status"][-1], said["problem"][-1]) == (FAULT, b"right_shank has angular rates to")
    assert not said["problem"][said["status"] <= UNFAMILIAR].any()


def test_frames_are_the_daemons_and_a_receiver_acts_on_them(shank):
    add_faults(ticks := walk(shank.model, 25), shank.model.channels, np.random.default_rng(1), 700)
    ticks["has_sample"][1000:1070] = 0
    said, framer, receiver = shank.play(ticks, Settings(frame_id=0x721)), Framer(), Receiver(0x721)
    for tick, each in enumerate(said):
        # The frame rounds, so these get the single precision that the C has.
        confidence, phase = (float(100 * each[name]) / 100 + 1e-9 for name in ("confidence", "phase"))
        gait = (phase, each["contact"]) if each["has_gait"] else ()
        result = Result(wire.MODES[each["mode"]], confidence, list(Status)[each["status"]], *gait)
        frame = framer.frame(result, shank.model.modes, each["sample_age_ms"] / 1000, True)
        assert each["frame"].tobytes() == encode_frame(frame, 0x721)
        assert each["packet"].tobytes() == wrap_for_uart(each["frame"].tobytes())
        receiver.feed_uart(each["packet"].tobytes(), tick / 100)
        assert receiver.read(tick / 100).valid == (each["status"] == OK)
    assert said["sample_age_ms"][[999, 1000, 1069]].tolist() == [0, 10, 700]
    assert len(set(said["frame"][:, 4])) > 1


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A model whose names try to break out of the generated text, as object files."""
    label = '"; */ #error \\ ??/ %s\u00e9 */\\'
    model = changed(SMALL_RNN, {"LW": label}, channels=imu_channels('right_"\r#error */ ??/\r_shank'))
    folder = tmp_path_factory.mktemp("small")
    write_export(folder, c_sources(model))
    subprocess.run([*QUICK.compiler, "-c", *folder.glob("*.c")], cwd=folder, check=True)
    return folder, model.model


def run_c(folder, text, *sources, target=QUICK, without=""):
    (folder / "main.c").write_text(text)
    objects = [path for path in folder.glob("locomode_*.o") if path.stem != without]
    target.build(folder, [folder / "main.c", *sources, "-xnone", *objects])
    return subprocess.run([folder / "program"], capture_output=True)


def test_labels_and_channel_names_stay_text(small):
    folder, model = small
    main = 'int main(void) { printf("%s|%s", locomode_mode_name(32), locomode_channel_names[0]); }'
    shown = run_c(folder, f'#include <stdio.h>\n#include "locomode_model.h"\n{main}\n').stdout
    assert shown.decode() == f"{list(model.modes)[-1]}|{model.channels[0]}"


@pytest.mark.parametrize("array", [None, "mode_rnn_output_biases", "gait_rnn_output_biases"])
def test_the_self_test_notices_a_wrong_weight(small, array):
    folder, _ = small
    weights = (folder / "locomode_weights.c").read_text()
    (folder / "other.c").write_text(re.sub(rf"({array}\[\d+\] = {{\s*)", r"\g<1>9.0f + ", weights))
    main = "int main(void) { static locomode_recognizer leg; return !locomode_self_test(&leg); }"
    done = run_c(
        folder, f'#include "locomode_model.h"\n{main}\n', folder / "other.c", without="locomode_weights"
    )
    assert done.returncode == bool(array)


def test_it_needs_nothing_but_libm_and_has_no_state_of_its_own(small):
    listing = subprocess.check_output(["nm", *small[0].glob("locomode_*.o")], text=True)
    needed = {name for name in re.findall(r" U (\w+)", listing) if not name.startswith("locomode_")}
    libm = {"atan2f", "cosf", "expf", "floorf", "logf", "sinf", "sqrtf"}
    assert (
        {"expf"}
        <= needed
        <= libm | {"memcpy", "memmove", "memset", "__stack_chk_fail", "_GLOBAL_OFFSET_TABLE_"}
    )
    assert not re.findall(r" [bBC] \w+", listing)


@pytest.mark.parametrize("order", [1, -1])
def test_a_cpp_program_may_use_the_c_model_and_the_receiver_together(small, order):
    folder, _ = small
    (folder / "locomode_receiver.h").write_bytes(receiver_files()["locomode_receiver.h"])
    text = "".join(f'#include "locomode_{name}.h"\n' for name in ("model", "receiver")[::order])
    text += """
        int main() {
            static locomode_recognizer leg;  // never reset
            locomode_framer framer;
            uint8_t frame[LOCOMODE_FRAME_BYTES];
            locomode_decision now = locomode_step(&leg, NULL);
            locomode_framer_init(&framer, LOCOMODE_DEFAULT_ID, true);
            locomode_pack_frame(&framer, &now, frame);
            bool takes_bad_limit = locomode_reset_with(&leg, 19, 0) || locomode_reset_with(&leg, 501, 0);
            bool is_marked_simulated = frame[3] == 0x80;
            return now.status != LOCOMODE_STARTING || takes_bad_limit || !is_marked_simulated;
        }
    """
    assert run_c(folder, text, target=HOST_CPP.with_flags("-O0")).returncode == 0


def test_a_copy_of_a_recognizer_goes_its_own_way(small):
    main = """
        #include <math.h>
        #include "locomode_model.h"
        static locomode_decision walk(locomode_recognizer *leg, int tick, int end) {
            locomode_decision now;
            do {
                const float a = sinf((float)tick / 16), b = cosf((float)tick / 7);
                const float sample[6] = {a, b, 9.8f + a * b, a * a / 9, 2 * a + b, b * b / 9};
                now = locomode_step(leg, sample);
            } while (++tick < end);
            return now;
        }
        int main(void) {
            static locomode_recognizer leg, copy;
            walk(&leg, 0, 130);
            copy = leg;
            const float confidence = walk(&leg, 130, 150).confidence;
            locomode_reset(&leg);
            return !(confidence > 0 && walk(&copy, 130, 150).confidence == confidence);
        }
    """
    assert run_c(small[0], main).returncode == 0


@pytest.mark.parametrize("rate_hz", [50, 200, 400])
def test_it_agrees_with_python_when_calls_fall_exactly_between_two_ticks(shank, rate_hz):
    ticks, settings = at_rate(walk(shank.model, 15, ["LW"]), rate_hz), Settings(is_timed=True)
    said = shank.play(ticks, settings)
    assert said["has_gait"].any()
    assert compare(said, play_in_python(shank.model, ticks, settings)).is_enough


def test_the_manuals_example_runs(tmp_path):
    page = (ROOT / "docs/microcontroller.md").read_text()
    (example,), (commands,) = (
        re.findall(rf"^```{name}\n(.*?)^```$", page, re.M | re.S) for name in ("c", "sh")
    )
    (tmp_path / "main.c").write_text(example)
    path = f"{Path(sys.executable).parent}:{os.defpath}"
    shown = subprocess.check_output(
        ["sh", "-ec", commands], cwd=tmp_path, env=os.environ | {"PATH": path}, text=True
    )
    (promised,) = re.findall(r"^```text\n(.*?)^```$", page, re.M | re.S)
    assert shown.endswith(promised)
