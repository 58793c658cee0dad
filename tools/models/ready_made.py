"""Trains the ready-made weights, scores them on unseen wearers, and writes their cards."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from locomode_device.recognition.chain import with_all_parameters
from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_device.recognition.policy.nine_modes import NineModes
from locomode_device.recognition.strides.stage import StridesStage
from locomode_host.training.common.recipe import Recipe
from locomode_host.training.gait.builder import GaitNetwork
from locomode_host.training.model_builder import train
from locomode_shared.channels import (
    imu_channels,
    is_lower_leg,
    is_one_sided,
    on_other_side,
    sagittal_channels,
    summarise,
)
from locomode_shared.files.safe_io import write_whole
from locomode_shared.models.model_file import Model, encode_model
from locomode_shared.modes import MODE_TITLES
from locomode_shared.recordings.recording import Recording
from locomode_shared.scoring.landing_metrics import MEANINGS as LANDINGS
from tools.accuracy import gait, strides
from tools.accuracy.laboratories import HEADER, SCORED_ON, score_row
from tools.accuracy.landings import landing_cell, landing_figures
from tools.accuracy.tasks import BOTH_LEGS, on_all_cores, recordings, without_labels
from tools.models.gait_networks import SHARES, gait_network
from tools.models.stumbles import labelled_by_rule
from tools.shared_data import folder_of, real_set
from tools.tables import table

FOLDER, EPOCHS = Path(__file__).parents[2] / "models", 24
# Of two seeds for `shank`, this did better on the training wearers of ncsu and exoboot.
SEED = 1
CREDITS = {
    "hugadb": "HuGaDB v2, recorded and labelled by Chereshnev and Kertész-Farkas (2018), at 58.8 Hz.\n"
    "  Its authors state no licence, so ask them before you rely on one.",
    "dsa": "Daily and Sports Activities, recorded and labelled by Barshan and Altun (2010), at 25 Hz.\n"
    "  It is under CC BY 4.0, which asks for this credit. Only some activities are used, in our axes.",
    "gym": "Cycling, cross-training and jumping from the same set, on the same terms, as motion to decline.",
    "stroke": "Stroke survivors on a treadmill, recorded by Ensink et al. (2024, Sensors 24:710).\n"
    "  Its licence is MIT (SintMaartenskliniek/MovingReality on GitHub). Its labels come from a rule.",
    "elderly": "Old and young walkers, from Marpino/Walking-dataset on GitHub, at 100 Hz.\n"
    "  No licence is stated, so ask its authors before you rely on one. Its labels come from a rule.",
    "sfu": "Walks, stairs and sitting from rest, from kovashikawa/Fall-Detection-Exercise on GitHub.\n"
    "  It states no licence or credit; Simon Fraser University probably recorded it. Rules time its labels.",
    "stumbles": "Acted trips and slips from the same set, on the same terms. Our own rule labels them.",
    "bliss": "BLISS, recorded and labelled by Ahmed et al. (2025, doi:10.15125/BATH-01425).\n"
    "  It is under CC BY 4.0, which asks for this credit. Only an excerpt of the shanks is used.",
    "bath": "Walks at three speeds, published with PHRASE (SamMans/PHRASE on GitHub), with foot contact.\n"
    "  No licence is stated, so ask its authors before you rely on one.",
}
_CARD = """\
# {name}

An `rnn-plus` model, {fingerprint}, of {kilobytes:.0f} kB. Use it by name: `locomode flash {name} board/`.
`make models` trains it again, with seed {seed} and {epochs} epochs, and writes this card.

## Modes

{modes}.
For running and other motion that is none of these, the status is `UNFAMILIAR`.
For a sensor that is set up wrongly it is `SENSOR_FAULT`, with the likely cause.
The model also gives [gait phase and foot contact](../docs/gait.md) from the {segment}.{strides}

## Mounting

It reads {channels},
in m/s² and rad/s, with x forward, y left and z up on a standing wearer.{legs}
`locomode-board calibrate` and `locomode convert --axes auto` find the axes.

## Data, credit and terms

Its modes are learnt from {minutes:.0f} minutes of {wearers} wearers in {mode_sets}.
Its gait is learnt from {gait_sets}.

{credits}

**The MIT licence of locomode's code does not cover these weights**: the terms of their data apply.

## Figures

`locomode evaluate` measured these on wearers whom the model has never seen.
[The evaluation](../docs/evaluation.md#what-the-figures-mean) defines each figure.{sit_apart}

{figures}

{landings}

{gait_figures}

## Limits

- It has learnt from no amputee, and from nobody in an exoskeleton or prosthesis.
- It has seen no old or impaired wearer on stairs. It learnt slow stairs from slowed-down able-bodied gait.
- {limit}
- It has never run on real hardware, and it is not a medical device.
"""
_NINE_CARD = """\
# shank-nine

An `rnn-plus` model, {fingerprint}, of {kilobytes:.0f} kB. Use it by name: `locomode flash shank-nine board/`.
It has the weights of [`shank`](shank.md), and one more stage. `make models` builds it again, and writes
this card.

## Modes

{modes}.
These are the nine modes of Han's paper. The model never reports `LW`.

Where `shank` says `LW`, [the last strides](../docs/strides.md#nine-modes) decide. Their slope tells a ramp
from level ground, and their speed gives the band: `MLW` is from 3.6 to 5.1 km/h. No ramp and no speed was
learnt from labels.

## Mounting, data, credit and terms

All of that is as on [the card of `shank`](shank.md). Gait, strides, faults and declining are the same too.

**The MIT licence of locomode's code does not cover these weights**: the terms of their data apply.

## Figures

These are shares of the steady rows of the test wearers. For *level*, any of the three speeds counts as right.
The limit for a ramp was chosen with the scores of luo in sight, so expect somewhat less on your own ramps.

{figures}

The ramps were recorded by Luo et al. (2020, Sci Data 7:219). The excerpt that is used states no licence.

## Limits

- **It has been checked on very little real ramp**: {ramp_s:.0f} s from {ramp_wearers} able-bodied wearers,
  at about 4.5°. Their signals were low-pass filtered, and the true slope is not stated. Steeper ramps have
  only been simulated.
- **It learns of a ramp, or of its end, one stride late**, and two if the first stride lies partly on the
  level. The mode then changes at the next toe-off. So the first landing on a ramp has a level mode, and the
  first landing after one has the ramp's.
- **It cannot see a ramp of under {ramp_deg}°**, and needs about 4° to be reliable. A ramp's flat landing is
  level. With a sensor that clips, or that gives under 100 Hz, it needs 5° to 10°, or sees none.
- It says `SLW` until it has a stride that it can trust. That takes about two strides from standing. Without
  such a stride, it keeps the last speed. The speeds were checked on treadmills only.
- Where `shank` mistakes stairs for level ground, this model says `RA` or `RD`.
- The limits of `shank` apply too. It has never run on real hardware, and it is not a medical device.
"""


class ReadyMade(NamedTuple):
    """How one ready-made model is built: its sensors, its data sets, and the limit that its card states."""

    places: tuple[str, ...]
    trained_on: tuple[str, ...]
    limit: str
    gait_from: str = "shank"
    channels_at: Callable[[str], tuple[str, ...]] = imu_channels


_NO_RAMPS = "It has seen no ramp, and may call one level ground or stairs. `train --from` can add them."
_SHANK_LIMITS = (
    f"{_NO_RAMPS}\n"
    "- A still shank looks much the same in `SIT` and `STAND`. It reports `SIT` only on evidence, and else\n"
    "  `STAND`. That evidence does not carry over to other laboratories: see the recall on sfu."
)
MODELS = {
    "legs": ReadyMade(BOTH_LEGS, ("hugadb", "elderly", "sfu", "stumbles"), _NO_RAMPS),
    "thigh": ReadyMade(
        ("right_thigh",),
        ("hugadb", "dsa", "gym", "elderly", "sfu", "stumbles"),
        f"{_NO_RAMPS}\n- A thigh does not show the foot's path or its strides, so nothing checks its stairs.",
        gait_from="thigh",
    ),
    "shank": ReadyMade(("right_shank",), ("hugadb", "stroke", "elderly", "sfu", "stumbles"), _SHANK_LIMITS),
    "shank-sagittal": ReadyMade(
        ("right_shank",),
        ("hugadb", "stroke", "elderly", "sfu", "stumbles", "bliss", "bath"),
        f"{_SHANK_LIMITS}\n- With three channels, it notices fewer mistakes in the set-up than `shank` does.",
        channels_at=sagittal_channels,
    ),
}


def training_data(data_set: str) -> list[Recording]:
    data = recordings(data_set, "train")
    if data_set == "stumbles":
        return list(map(labelled_by_rule, data))
    # The only ramp in these sets is one steep treadmill. A model that learns it calls old walkers RA.
    return [without_labels(each, ["RA"]) for each in data]


def build(name: str, gait_networks: Mapping[str, GaitNetwork]) -> None:
    plan, path = MODELS[name], FOLDER / f"{name}.lmw"
    channels = [channel for place in plan.places for channel in plan.channels_at(place)]
    data = [recording for data_set in plan.trained_on for recording in training_data(data_set)]
    recipe = Recipe(seed=SEED, epochs=EPOCHS, either_leg=is_one_sided(channels))
    loaded = load_model(path, train(data, channels, recipe, gait=gait_networks[plan.gait_from]).data)
    write_whole({path: loaded.data, path.with_suffix(".md"): _card(name, loaded).encode()})
    print(f"wrote {path} and its card", flush=True)


def _card(name: str, loaded: LoadedModel) -> str:
    plan, model, rows = MODELS[name], loaded.model, []
    for data_set in filter(lambda each: folder_of(each).is_dir(), SCORED_ON[name]):
        data, twins = recordings(data_set, "test"), tuple(map(on_other_side, model.channels))
        sides = {"": model}
        if model.settings["either_leg"] and set(twins) <= data[0].columns.keys():
            sides = {", right leg": model, ", left leg": model.for_channels(twins)}
        source = data_set if data_set in plan.trained_on else f"{data_set}, another laboratory"
        rows += [[source + side, *score_row(placed, data)] for side, placed in sides.items()]
    gait_rows = [
        [each, *gait.gait_cells(model, recordings(each, "test"))] for each in gait.WITH_CONTACT[name]
    ]
    on_stairs = {
        each: landing_figures(model, recordings(each, "test"))
        for each in ("hugadb", "ncsu")
        if each in SCORED_ON[name]
    }
    landing_rows = [
        [f"`{figure}`", *(landing_cell(each, figure) for each in on_stairs.values())] for figure in LANDINGS
    ]
    credited = dict.fromkeys([*plan.trained_on, *SHARES[plan.gait_from]])
    return _CARD.format(
        segment=plan.gait_from,
        mode_sets=", ".join(plan.trained_on),
        gait_sets=", ".join(SHARES[plan.gait_from]),
        gait_figures=table(["Gait on", *gait.HEADER], gait_rows),
        name=name,
        fingerprint=loaded.fingerprint,
        kilobytes=len(loaded.data) / 1000,
        seed=SEED,
        epochs=EPOCHS,
        modes=_modes_text(model),
        channels=f"`{summarise(model.channels)}`",
        legs="\nWhere there is only a left sensor, it reads that." * model.settings["either_leg"],
        minutes=sum(model.provenance["seconds_per_mode"].values()) / 60,
        wearers=len(model.provenance["wearers"]),
        credits="\n".join(f"- {data_set}: {CREDITS[data_set]}" for data_set in credited),
        figures=table(["Data", *HEADER], rows),
        sit_apart="\nAll but the recall are with SIT apart." * is_lower_leg(model.channels),
        landings=table(["At the landing", *on_stairs], landing_rows),
        limit=plan.limit,
        strides="\nIt gives [speed, slope and stride length](../docs/strides.md) too."
        * StridesStage.is_implied(model),
    )


def _modes_text(model: Model) -> str:
    return ", ".join(f"`{mode}` ({MODE_TITLES[mode]})" for mode in model.reported_modes)


def build_nine() -> None:
    """`shank`, with the stage that tells speeds and ramps by the strides."""
    model, path = load_model(FOLDER / "shank.lmw").model.with_stage(NineModes.name), FOLDER / "shank-nine.lmw"
    loaded = load_model(path, encode_model(with_all_parameters(model)))
    ramps = [
        each
        for each in recordings("luo", "test")
        if each.labels is not None and {"RA", "RD"} & {*each.labels}
    ]
    card = _NINE_CARD.format(
        fingerprint=loaded.fingerprint,
        kilobytes=len(loaded.data) / 1000,
        modes=_modes_text(model),
        figures=strides.ramp_table(model),
        ramp_s=sum(np.ptp(each.time_s) for each in ramps),
        ramp_wearers=len({each.wearer for each in ramps}),
        ramp_deg=NineModes.parameters_of(model).ramp_from_deg,
    )
    write_whole({path: loaded.data, path.with_suffix(".md"): card.encode()})
    print(f"wrote {path} and its card", flush=True)


def main() -> None:
    if not all(real_set(name, "the ready-made weights") for name in (*CREDITS, *strides.DATA_SETS)):
        sys.exit(1)
    networks = dict(zip(SHARES, on_all_cores(gait_network, [(segment,) for segment in SHARES]), strict=True))
    on_all_cores(build, [(name, networks) for name in MODELS])
    build_nine()


if __name__ == "__main__":
    main()
