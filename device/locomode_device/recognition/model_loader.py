"""Opens a model file, and proves that it works here before anything relies on it."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from locomode_device.recognition.chain import Chain
from locomode_device.recognition.common.stage import Sensors
from locomode_shared.channels import summarise
from locomode_shared.errors import LocomodeError
from locomode_shared.models.model_file import (
    MALFORMED,
    Model,
    decode_model,
    fingerprint,
    malformed,
    read_model_bytes,
)


class LoadedModel(NamedTuple):
    """A model that has passed its checks on this processor, with the bytes of its file."""

    path: Path
    data: bytes
    model: Model

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.data)


def load_model(path: Path, data: bytes | None = None) -> LoadedModel:
    """Decodes a model and runs its check vectors. If `data` is given, `path` only names it."""
    data = read_model_bytes(path) if data is None else data
    model = decode_model(data, path)
    try:
        with np.errstate(all="ignore"):
            for stage in Chain(model, Sensors()).stages:
                stage.verify(model)
    except MALFORMED as error:
        raise malformed(path, error) from error
    return LoadedModel(path, data, model)


def check_channels(loaded: LoadedModel, offered: Collection[str]) -> None:
    """Raises an error if the model needs a channel that is not among the `offered` ones."""
    if missing := [name for name in loaded.model.for_channels(offered).channels if name not in offered]:
        raise LocomodeError(
            f"{loaded.path} needs {summarise(missing)}, and the board's sensors give {summarise(offered)}; "
            "add that sensor, or train with --sensors on those that the board has"
        )
