"""The words of the model cards. `pages.py` fills them in."""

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
CARD = """\
# {name}

An `rnn-plus` model, {fingerprint}, of {kilobytes:.0f} kB. Use it by name: `locomode flash {name} board/`.
`make models` trains it again, with seed {seed} and {epochs} epochs, and writes this card.

## Modes

{modes}.
For running and other motion that is none of these, the status is `UNFAMILIAR`.
For a sensor that is set up wrongly it is `SENSOR_FAULT`, with the likely cause.
The model also gives [gait phase and foot contact](../docs/outputs.md#gait) from the {segment}.{strides}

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
NINE_CARD = """\
# shank-nine

An `rnn-plus` model, {fingerprint}, of {kilobytes:.0f} kB. Use it by name: `locomode flash shank-nine board/`.
It has the weights of [`shank`](shank.md), and one more stage. `make models` builds it again, and writes
this card.

## Modes

{modes}.
These are the nine modes of Han's paper. The model never reports `LW`.

Where `shank` says `LW`, [the last strides](../docs/outputs.md#nine-modes) decide. Their slope tells a ramp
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
_NO_RAMPS = "It has seen no ramp, and may call one level ground or stairs. `train --from` can add them."
_SHANK_LIMITS = (
    f"{_NO_RAMPS}\n"
    "- A still shank looks much the same in `SIT` and `STAND`. It reports `SIT` only on evidence, and else\n"
    "  `STAND`. That evidence does not carry over to other laboratories: see the recall on sfu."
)
LIMITS = {
    "shank": _SHANK_LIMITS,
    "shank-sagittal": f"{_SHANK_LIMITS}\n"
    "- With three channels, it notices fewer mistakes in the set-up than `shank` does.",
    "thigh": f"{_NO_RAMPS}\n"
    "- A thigh does not show the foot's path or its strides, so nothing checks its stairs.",
    "legs": _NO_RAMPS,
}
