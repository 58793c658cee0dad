"""The choices that a user has in training. See docs/training.md."""

import dataclasses
import importlib.util
from dataclasses import dataclass

from locomode_shared.errors import LocomodeError
from locomode_shared.models import ready_made
from locomode_shared.models.kinds import DEFAULT_KIND, KINDS, Kind
from locomode_shared.timing import RATE_HZ

INPUTS, STARTS = ("raw", "features"), ("random", "bees")
# The fields of a recipe that only some kinds take.
OPTIONS = (
    "window",
    "stride",
    "input",
    "hidden",
    "start",
    "no_mirror",
    "either_leg",
    "no_gait",
    "no_hold",
    "imu_height",
)
MIN_WINDOW = 5


@dataclass(frozen=True)
class Recipe:
    """The kind of model and its training options. Lengths are in ticks, and 0 or empty means the default."""

    kind: str = DEFAULT_KIND
    seed: int = 0
    epochs: int | None = None
    window: int = 0
    stride: int = 0  # between training windows
    ahead: int = 0
    filtered: bool | None = None
    input: str = ""
    hidden: tuple[int, ...] = ()
    start: str = ""
    no_mirror: bool = False
    either_leg: bool = False
    no_gait: bool = False
    no_hold: bool = False
    imu_height: float = 0.0  # in metres above the ankle
    load_channel: str = ""

    def without_foreign_options(self) -> "Recipe":
        """Returns a copy in which the options that this kind does not take are reset."""
        foreign = set(OPTIONS) - set(find_kind(self.kind).options)
        return dataclasses.replace(self, **{option: getattr(Recipe, option) for option in foreign})

    def flags(self) -> list[str]:
        """What `locomode train` needs besides the kind and the seed."""
        lengths = {"window": self.window, "stride": self.stride, "ahead": self.ahead}
        values = {name: ticks and f"{ticks / RATE_HZ:g}" for name, ticks in lengths.items()}
        values |= {"input": self.input, "hidden": ",".join(map(str, self.hidden)), "start": self.start}
        given = values | {
            "epochs": self.epochs,
            "imu_height": self.imu_height,
            "load_channel": self.load_channel,
        }
        flags = [f"--{flag_name(name)} {value}" for name, value in given.items() if value]
        flags += [f"--{flag_name(option)}" for option in OPTIONS if getattr(self, option) is True]
        return flags + {None: [], True: ["--filter"], False: ["--no-filter"]}[self.filtered]


def find_kind(name: str) -> Kind:
    if name in ready_made.NAMES:
        raise LocomodeError(f"{name} is a ready-made model, not a kind; to start from it, use --from {name}")
    if name not in KINDS:
        raise LocomodeError(f"there is no model kind {name!r}; use {', '.join(KINDS)}")
    return KINDS[name]


def is_deep(name: str) -> bool:
    """Whether training this kind needs PyTorch."""
    return find_kind(name).trainer == "published.deep"


def complete(recipe: Recipe) -> Recipe:
    """Fills in the window, stride and filter."""
    kind = find_kind(recipe.kind)
    window = recipe.window or kind.window
    filtered = kind.filtered if recipe.filtered is None else recipe.filtered
    stride = recipe.stride or kind.stride or window
    return dataclasses.replace(recipe, window=window, stride=stride, filtered=filtered)


def flag_name(option: str) -> str:
    """What users call one of the `OPTIONS`. To them, a stride is a gait cycle."""
    return "window-step" if option == "stride" else option.replace("_", "-")


def check(recipe: Recipe) -> None:
    """Refuses what cannot be trained here."""
    kind = find_kind(recipe.kind)
    for option in OPTIONS:
        if getattr(recipe, option) and option not in kind.options:
            takers = ", ".join(name for name, other in KINDS.items() if option in other.options)
            raise LocomodeError(f"{recipe.kind} takes no --{flag_name(option)}; that is for {takers}")
    if recipe.either_leg and recipe.no_mirror:
        raise LocomodeError("a model learns either leg from mirror images; leave out --no-mirror")
    if len(recipe.hidden) not in (0, 1, kind.nodes):
        each = f", or {kind.nodes}, one per node of the whole tree" if kind.nodes > 1 else ""
        raise LocomodeError(f"{recipe.kind} takes one number in --hidden{each}")
    if is_deep(recipe.kind) and not all(map(importlib.util.find_spec, ("torch", "onnx"))):
        raise LocomodeError(
            f"training {recipe.kind} needs PyTorch and onnx; in the clone, `pip install '.[deep]'`"
        )
