"""The one table of model kinds, with their published settings. See docs/architecture.md."""

from typing import NamedTuple

DEFAULT_KIND = "rnn-plus"
TREE_NODES = 5


class Kind(NamedTuple):
    """How one kind of model is trained and run, and its default settings."""

    trainer: str  # a module of `locomode_host.training`, with a `fit`
    runtime: str  # a module of `locomode_device.recognition.networks`, and its `Classifier`
    window: int  # ticks
    stride: int  # ticks between training windows; 0 for windows that do not overlap
    options: tuple[str, ...] = ("window", "stride")  # the training options that this kind accepts
    nodes: int = 1
    filtered: bool = False
    places: tuple[str, ...] = ()  # where the paper has its sensors, if that matters


def _both_legs(*segments: str) -> tuple[str, ...]:
    return tuple(f"{side}_{segment}" for side in ("right", "left") for segment in segments)


_HAN_OPTIONS = ("window", "stride", "input", "hidden", "start")
_HAN = Kind("published.ibpnn", "published.ibpnn:IbpnnClassifier", 20, 0, _HAN_OPTIONS)
_DEEP = Kind("published.deep", "published.deep:DeepClassifier", 50, 1)
KINDS = {
    DEFAULT_KIND: Kind(
        "rnn_plus.trainer",
        "rnn_plus:RnnPlusClassifier",
        120,
        1,
        ("window", "no_mirror", "either_leg", "no_gait", "no_hold", "imu_height"),
        filtered=True,
    ),
    "dts-b-plus": Kind("published.tree", "published.tree:TreeClassifier", 121, 1, filtered=True),
    "ibpnn": _HAN,
    **dict.fromkeys(("dts-a", "dts-b", "abc-dts-b"), _HAN._replace(nodes=TREE_NODES)),
    "gmm": Kind(
        "published.gmm", "published.gmm:GmmClassifier", 150, 1, (), places=_both_legs("thigh", "foot")
    ),
    "gmm-plus": Kind("published.gmm_plus", "published.gmm:GmmClassifier", 150, 1, ()),
    "forest": Kind("published.forest", "published.forest:ForestClassifier", 50, 1),
    **dict.fromkeys(("rnn", "lstm"), _DEEP._replace(options=("window", "stride", "hidden"))),
    "cnn": _DEEP,
    # A hundred samples at 50 Hz, each the mean of three.
    "ddlmi": _DEEP._replace(window=203, stride=100, places=_both_legs("thigh", "shank")),
}
