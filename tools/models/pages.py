"""Writes the model cards, and the tables of the README and the evaluation, from `figures.json`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locomode_device.recognition.model_loader import LoadedModel, load_model
from locomode_device.recognition.policy.nine_modes import NineModes
from locomode_device.recognition.strides.stage import StridesStage
from locomode_host.scoring.gait_metrics import GAIT_FIGURES
from locomode_shared.channels import is_lower_leg, summarise
from locomode_shared.files.safe_io import write_whole
from locomode_shared.modes import MODE_TITLES
from locomode_shared.scoring.landing_metrics import MEANINGS as LANDINGS
from locomode_shared.scoring.metrics import formatted
from tools.accuracy.gait import HEADER as GAIT_HEADER
from tools.models.card_texts import CARD, CREDITS, LIMITS, NINE_CARD
from tools.models.gait_networks import SHARES
from tools.models.ready_made import EPOCHS, FOLDER, MODELS, SEED
from tools.tables import EVALUATION, ROOT, table, with_table

MEASURED, README = Path(__file__).with_name("figures.json"), ROOT / "README.md"
MODE_COLUMNS = {
    "wrong_while_ok": "Wrong mode",
    "declined": "No mode",
    "wrong_switches_per_min": "Wrong switches a minute",
    "median_delay_s": "Delay in s",
    "missed_transitions": "Missed",
    "other_flagged": "Running declined",
}
_WITH_STAIRS = ("hugadb", "ncsu")
_HEADLINE_WEARERS = {
    "hugadb": "healthy adults, with stairs (hugadb)",
    "ncsu": "healthy adults outdoors, in another laboratory (ncsu)",
    "stroke": "stroke survivors on a treadmill",
    "elderly": "old and young walkers",
    "exoboot": "one wearer of a powered ankle exoskeleton (exoboot)",
}
_HEADLINE_LANDINGS = {
    "first_step": "First step",
    "first_stair_up": "First stair up",
    "first_stair_down": "First stair down",
    "phantom_stairs": "Level steps called stairs",
    "switches_under_load": "Mode changes in stance",
}
_Figures = Mapping[str, Any]
_Scores = Mapping[str, Mapping[str, _Figures]]  # of one model, by data set and then by leg


def _cell(figures: _Figures, name: str) -> str:
    if (value := figures.get(name)) is None:
        return ""
    return "{:.1%} ({:,})".format(*value) if name in LANDINGS else formatted(name, value)


def _on_each_leg(by_leg: Mapping[str, _Figures], name: str) -> str:
    return " / ".join(filter(None, (_cell(figures, name) for figures in by_leg.values())))


def _mode_table(name: str, scores: _Scores) -> str:
    rows = []
    for data_set, by_leg in scores.items():
        source = data_set if data_set in MODELS[name].trained_on else f"{data_set}, another laboratory"
        for leg, figures in by_leg.items():
            recall = ", ".join(f"{mode} {share:.2f}" for mode, share in figures["recall"].items())
            cells = [_cell(figures, each) for each in MODE_COLUMNS]
            title = f"{source}, {leg} leg" if len(by_leg) > 1 else source
            rows.append([title, *cells, recall, f"{figures['stand_as_sit']:.1%}"])
    return table(["Data", *MODE_COLUMNS.values(), "Recall", "`STAND` taken for `SIT`"], rows)


def _landing_table(scores: _Scores) -> str:
    shown = {each: scores[each]["right"] for each in _WITH_STAIRS if each in scores}
    rows = [[f"`{name}`", *(_cell(figures, name) for figures in shown.values())] for name in LANDINGS]
    return table(["At the landing", *shown], rows)


def _gait_rows(scores: _Scores) -> list[list[str]]:
    cells = {each: [row[1] for row in GAIT_FIGURES.rows(by_leg["right"])] for each, by_leg in scores.items()}
    return [[data_set, *own] for data_set, own in cells.items() if own]


def _identity(loaded: LoadedModel) -> dict[str, Any]:
    modes = ", ".join(f"`{mode}` ({MODE_TITLES[mode]})" for mode in loaded.model.reported_modes)
    return {"fingerprint": loaded.fingerprint, "kilobytes": len(loaded.data) / 1000, "modes": modes}


def _card(name: str, loaded: LoadedModel, scores: _Scores) -> str:
    plan, model = MODELS[name], loaded.model
    return CARD.format(
        **_identity(loaded),
        name=name,
        seed=SEED,
        epochs=EPOCHS,
        segment=plan.gait_from,
        strides="\nIt gives [speed, slope and stride length](../docs/outputs.md#strides) too."
        * StridesStage.is_implied(model),
        channels=f"`{summarise(model.channels)}`",
        legs="\nWhere there is only a left sensor, it reads that." * model.settings["either_leg"],
        minutes=sum(model.provenance["seconds_per_mode"].values()) / 60,
        wearers=len(model.provenance["wearers"]),
        mode_sets=", ".join(plan.trained_on),
        gait_sets=", ".join(SHARES[plan.gait_from]),
        credits="\n".join(f"- {data_set}: {CREDITS[data_set]}" for data_set in plan.data_sets),
        sit_apart="\nAll but the recall are with SIT apart." * is_lower_leg(model.channels),
        figures=_mode_table(name, scores),
        landings=_landing_table(scores),
        gait_figures=table(["Gait on", *GAIT_HEADER], _gait_rows(scores)),
        limit=LIMITS[name],
    )


def _nine_card(loaded: LoadedModel, ramps: _Figures) -> str:
    rows = []
    for data_set, shares in ramps["shares"].items():
        level = shares["LW"]
        recalls = [f"{shares[mode][mode]:.2f}" if mode in shares else "" for mode in ("RA", "RD", "SA", "SD")]
        rows.append([data_set, f"{level['LW']:.2f}", f"{level['RA'] + level['RD']:.1%}", *recalls])
    header = ["Data", "Level recall", "Level called a ramp", "`RA` recall", "`RD`", "`SA`", "`SD`"]
    return NINE_CARD.format(
        **_identity(loaded),
        figures=table(header, rows),
        ramp_s=ramps["seconds"],
        ramp_wearers=ramps["wearers"],
        ramp_deg=NineModes.parameters_of(loaded.model).ramp_from_deg,
    )


def _readme_tables(shank: _Scores) -> dict[str, str]:
    columns = list(MODE_COLUMNS)[:4]
    modes = [
        [title, *(_on_each_leg(shank[each], name) for name in columns)]
        for each, title in _HEADLINE_WEARERS.items()
    ]
    landings = [
        [each, *(f"{shank[each]['right'][name][0]:.1%}" for name in _HEADLINE_LANDINGS)]
        for each in _WITH_STAIRS
    ]
    return {
        "modes": table(["Wearers", *(MODE_COLUMNS[name] for name in columns)], modes),
        "landings": table(["As the foot lands", *_HEADLINE_LANDINGS.values()], landings),
    }


def _evaluation_tables(scores: Mapping[str, _Scores]) -> dict[str, str]:
    wrong = [
        [data_set, *(_on_each_leg(own.get(data_set, {}), "wrong_while_ok") for own in scores.values())]
        for data_set in dict.fromkeys(each for own in scores.values() for each in own)
    ]
    gait = [[f"`{name}`", *row] for name, own in scores.items() for row in _gait_rows(own)]
    return {
        "modes": table(["Data", *(f"[`{name}`](../models/{name}.md)" for name in scores)], wrong),
        "landings": _landing_table(scores["shank"]),
        "gait": table(["Model", "Data", *GAIT_HEADER], gait),
    }


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    measured = json.loads(MEASURED.read_text(encoding="utf-8"))
    scores, texts = measured["scores"], {}
    for name, fingerprint in measured["fingerprints"].items():
        if (loaded := load_model(FOLDER / f"{name}.lmw")).fingerprint != fingerprint:
            raise SystemExit(f"{name} has changed since it was scored; run `make figures`")
        card = _card(name, loaded, scores[name]) if name in MODELS else _nine_card(loaded, measured["ramps"])
        texts[FOLDER / f"{name}.md"] = card
    for path, tables in ((README, _readme_tables(scores["shank"])), (EVALUATION, _evaluation_tables(scores))):
        texts[path] = path.read_text(encoding="utf-8")
        for title, new in tables.items():
            texts[path] = with_table(texts[path], title, new)
    return texts


def main() -> None:
    write_whole({path: text.encode() for path, text in pages().items()})


if __name__ == "__main__":
    main()
