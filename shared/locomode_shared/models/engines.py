"""The engines that can run a model, and the kinds that each runs."""

from locomode_shared.errors import LocomodeError
from locomode_shared.models.kinds import KINDS

NUMPY, COMPILED = ENGINES = "numpy", "c"
# The modules of `locomode_device.recognition.networks` that have a twin in C.
RNN, RELU_TREE, SIGMOID_TREE = _IN_C = "rnn_plus", "published.tree", "published.ibpnn"
RUNTIME_OF = {name: kind.runtime.partition(":")[0] for name, kind in KINDS.items()}
COMPILED_KINDS = tuple(name for name in KINDS if RUNTIME_OF[name] in _IN_C)


def require_runs_on(engine: str, kind: str) -> None:
    if engine == COMPILED and kind not in COMPILED_KINDS:
        raise LocomodeError(
            f'the engine "{COMPILED}" cannot run the kind {kind}; use the engine "{NUMPY}", '
            f"or one of the kinds {', '.join(COMPILED_KINDS)}"
        )


def engine_named(name: object) -> str:
    if (engine := str(name).strip().lower()) not in ENGINES:
        raise LocomodeError(f'there is no engine {name!r}; choose "{NUMPY}" or "{COMPILED}"')
    return engine
