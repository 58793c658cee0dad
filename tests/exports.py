"""Models and runs for the tests of the C export."""

import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np

from locomode_device.recognition.model_loader import load_model
from locomode_host.simulation import simulate_wearer
from locomode_shared.channels import LEG_PLACES, find_imus
from locomode_shared.models.model_file import encode_model
from support import FORMAT_1
from tools.microcontroller.faults import FAULTS, MISTAKES, add_faults, add_mistake, add_uneven_clock
from tools.microcontroller.player import STATUS_CODES, Settings, compare, play_in_python, ticks_of

DTS_B, SMALL_RNN = FORMAT_1 / "kinds/dts-b.lmw", FORMAT_1 / "gait.lmw"
SMALL_TREE = FORMAT_1 / "kinds/ibpnn.lmw"
STARTING, OK, UNFAMILIAR, LOST, FAULT, NO_MODEL, _ = STATUS_CODES.values()


def changed(source, renamed=None, **changes):
    """A model with other fields, and with other names for some of its modes."""
    model = load_model(Path(source)).model
    for name, parameters in changes.pop("stages", {}).items():
        model = model.with_stage(name, **parameters)
    texts, modes = json.dumps({"settings": model.settings, "stages": model.stages}), dict(model.modes)
    for code, (old, new) in enumerate((renamed or {}).items(), 32):
        texts = texts.replace(json.dumps(old), json.dumps(new))
        modes = dict((new, code) if name == old else (name, own) for name, own in modes.items())
    fields = {"modes": modes} | json.loads(texts) | changes
    return load_model(Path("changed"), encode_model(dataclasses.replace(model, **fields)))


def walk(model, seconds, modes=("STAND", "SIT", "LW", "SA", "SD"), wearer=1):
    """Simulated gait. Channels that the simulation lacks get the motion of a thigh."""
    places = [place for place in find_imus(model.channels) if place in LEG_PLACES]
    recording = simulate_wearer(5, wearer, seconds, sorted({*places, "right_thigh"}), modes)
    thigh = itertools.cycle(name for name in recording.columns if name.startswith("right_thigh"))
    names = [name if name in recording.columns else next(thigh) for name in model.channels]
    return ticks_of(recording.tick_samples(names), len(names))


def spoiled_runs(model, seconds):
    """Runs and their settings: sound; with each fault; with each wrong set-up; with an uneven clock."""
    sound, random = walk(model, seconds), np.random.default_rng(0)
    yield sound, Settings()
    yield sound, Settings(calibrated=True)

    walking, imus = walk(model, 9, ["LW"]), find_imus(model.channels)
    hits = [list(range(len(model.channels))), *(part for part in next(iter(imus.values()), ()) if part)]
    runs = []
    for fault, hit in itertools.product(FAULTS.values(), hits):
        runs.append(run := walking[-model.window - 110 :].copy())
        run["resets"][0] = 1
        with np.errstate(all="ignore"):
            fault(run[model.window + 10 :][: random.choice([4, 45, 45, 70])], hit)
    for place, mistake in zip(itertools.cycle(imus), MISTAKES.values(), strict=False):
        runs.append(run := walking.copy())
        add_mistake(run, model.channels, place, mistake)
    yield np.concatenate(runs), Settings()

    add_faults(uneven := sound.copy(), model.channels, random, 300)
    add_uneven_clock(uneven, random)
    yield uneven, Settings(age_limit_ms=125, is_timed=True)


def assert_agrees_with_python(player, seconds):
    """Returns all that the C said."""
    said = []
    for ticks, settings in spoiled_runs(player.model, seconds):
        said.append(player.play(ticks, settings))
        agreement = compare(said[-1], play_in_python(player.model, ticks, settings))
        assert agreement.is_enough, (agreement, settings)
    said = np.concatenate(said)
    assert set(said["status"]) >= {STARTING, OK, LOST, FAULT}
    return said
