"""Sets each paper's published figures beside ours. Name papers as arguments to run only those.

For Han et al. and Vu et al., one model gives both figures. It is trained on a random 80% of the training
wearers' windows, and scored without a filter on the other 20% and on the test wearers. A claim holds, or is
reversed, if the means differ by half a point and all seeds agree. Shin et al. seem to have dropped outliers
from their test data too, so their table has the figures with and without them.
"""

import dataclasses
import logging
import statistics
import sys
from collections.abc import Mapping, Sequence

from locomode_host.training.common.recipe import Recipe
from locomode_shared.models.kinds import KINDS
from tools.reproduction.data_sets import FIVE, NINE, DataSet, data_sets
from tools.reproduction.mixtures import shin
from tools.tables import percent, print_table

SHANK, SHANK_SETS = ["right_shank"], ("hugadb", "ncsu", NINE)
PROTOCOLS = {"random split": "random_split_accuracy", "unseen": "accuracy"}
# A claim holds only if every seed agrees, and the mean gains at least this much accuracy.
CLEAR_GAIN = 0.005

HAN_SEEDS, HAN_SPACING = 3, 20
HAN = {
    "`ibpnn` on features": (Recipe("ibpnn", input="features"), "61.42"),
    "`ibpnn`": (Recipe("ibpnn"), "67.11"),
    "`dts-a`": (Recipe("dts-a"), "85.28"),
    "`dts-b`, 100 ms": (Recipe("dts-b", window=10, stride=HAN_SPACING), "73.48"),
    "`dts-b`, 150 ms": (Recipe("dts-b", window=15, stride=HAN_SPACING), "86.57"),
    "`dts-b`": (Recipe("dts-b"), "97.29"),
    "`abc-dts-b`, random start": (Recipe("abc-dts-b", start="random"), ""),
    "`abc-dts-b`": (Recipe("abc-dts-b"), "96.71"),
}
HAN_CLAIMS = {
    "tree over flat network": ("`dts-b`", "`ibpnn`"),
    "B over A": ("`dts-b`", "`dts-a`"),
    "raw over features": ("`ibpnn`", "`ibpnn` on features"),
    "200 ms over 100 ms": ("`dts-b`", "`dts-b`, 100 ms"),
    "bee colony over a random start": ("`abc-dts-b`", "`abc-dts-b`, random start"),
}

# The published 70 and 160 epochs would take a day on two cores.
VU_EPOCHS = 6
VU = {
    "`rnn`": (Recipe("rnn", epochs=VU_EPOCHS), "93.65"),
    "`forest`": (Recipe("forest"), "96.08"),
    "`lstm`": (Recipe("lstm", epochs=VU_EPOCHS), "98.68"),
    "`cnn`": (Recipe("cnn", epochs=VU_EPOCHS), "99.60"),
}
VU_CLAIMS = {"CNN over LSTM": ("`cnn`", "`lstm`"), "LSTM over forest": ("`lstm`", "`forest`")}

Published = Mapping[str, tuple[Recipe, str]]
Scores = dict[str, dict[str, list[float]]]  # by row and figure, a value per seed


def han() -> None:
    sets = data_sets(SHANK_SETS, SHANK)
    scores = {data.name: _scores(data, HAN, HAN_SEEDS, HAN_SPACING) for data in sets}
    _print_paper("Han et al. 2021", HAN, HAN_CLAIMS, scores)
    sizes = [
        [statistics.mean(by_row[row]["parameters"]) for row in ("`dts-b`", "`abc-dts-b`")]
        for by_row in scores.values()
    ]
    saved = ["saved by the sweep", "66", *(percent(1 - cut / whole) for whole, cut in sizes)]
    print_table("Parameters, in per cent", ["", "Published", *scores], [saved])


def vu() -> None:
    sets = data_sets(SHANK_SETS, SHANK, ("LW", "STAND", "SA", "SD"))
    _print_paper("Vu et al. 2022", VU, VU_CLAIMS, {data.name: _scores(data, VU, 1, 1) for data in sets})


def zhu() -> None:
    recipe, terrains = Recipe("ddlmi"), ("LW", "SA", "SD")
    sets = [
        *data_sets(["hugadb"], KINDS["ddlmi"].places, terrains),
        *data_sets(["hipexo"], ()),
        *data_sets([FIVE, NINE], KINDS["ddlmi"].places),
    ]
    rows = [["published", "97.64", "23.97", "", ""]]
    for data in sets:
        both = [each.figures([recipe])[recipe] for each in (data.on_known_wearers(), data)]
        cells = [
            percent(figures[name]) for figures in both for name in ("steady_accuracy", "median_delay_cycles")
        ]
        rows.append([data.name, *cells])
    header = ["", "Known wearers: steady", "delay", "Unseen: steady", "delay"]
    print_table("Zhu et al. 2020: per cent of steady rows, and of a gait cycle", header, rows)


def _scores(data: DataSet, published: Published, seeds: int, spacing: int) -> Scores:
    recipes = {
        row: [dataclasses.replace(recipe, seed=seed) for seed in range(seeds)]
        for row, (recipe, _) in published.items()
    }
    figures = data.figures([recipe for seeded in recipes.values() for recipe in seeded], spacing)
    return {
        row: {
            name: [figures[recipe][name] for recipe in seeded] for name in (*PROTOCOLS.values(), "parameters")
        }
        for row, seeded in recipes.items()
    }


def _print_paper(
    title: str, published: Published, claims: Mapping[str, tuple[str, str]], scores: Mapping[str, Scores]
) -> None:
    columns = [(by_row, figure) for by_row in scores.values() for figure in PROTOCOLS.values()]
    header = [name for data in scores for name in (f"{data}: random split", "unseen")]
    rows = [
        [row, theirs, *(percent(statistics.mean(by_row[row][figure])) for by_row, figure in columns)]
        for row, (_, theirs) in published.items()
    ]
    print_table(f"{title}: accuracy in per cent", ["", "Published", *header], rows)
    rows = [
        [claim, *(verdict(by_row[better][figure], by_row[worse][figure]) for by_row, figure in columns)]
        for claim, (better, worse) in claims.items()
    ]
    print_table("Its claims: points gained", ["", *header], rows)


def verdict(better: Sequence[float], worse: Sequence[float]) -> str:
    gains = [first - second for first, second in zip(better, worse, strict=True)]
    mean = statistics.mean(gains)
    is_clear = abs(mean) >= CLEAR_GAIN and all(gain * mean > 0 for gain in gains)
    return f"{100 * mean:+.1f} {('holds' if mean > 0 else 'reversed') if is_clear else 'unclear'}"


def main() -> None:
    logging.basicConfig(level=logging.ERROR)
    papers = {paper.__name__: paper for paper in (han, shin, vu, zhu)}
    if unknown := set(sys.argv[1:]) - set(papers):
        sys.exit(f"there is no paper {', '.join(unknown)}; choose from {', '.join(papers)}")
    for name in sys.argv[1:] or papers:
        papers[name]()


if __name__ == "__main__":
    main()
