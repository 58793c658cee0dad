"""Lays an export out as a library that Arduino and PlatformIO take, with an example sketch."""

from collections.abc import Mapping

from locomode_device.recognition.compiled.structs import c_files
from locomode_device.recognition.model_loader import LoadedModel
from locomode_shared import __version__
from locomode_shared.channels import find_imus, outside_imus
from locomode_shared.models.model_file import Model

SKETCH = "examples/send_frames/send_frames.ino"
# An MPU6050 can have one of two addresses.
_SKETCH_IMUS = 2


def arduino_library(loaded: LoadedModel, sources: Mapping[str, str]) -> dict[str, str]:
    """The text of each file, by its path in the library's folder."""
    properties = {
        "name": "locomode",
        "version": __version__,
        "author": "locomode",
        "maintainer": "locomode",
        "sentence": "Recognizes the locomotion mode from leg IMUs.",
        "paragraph": f"The {loaded.model.kind} model {loaded.fingerprint}, with its checks and its frame.",
        "category": "Data Processing",
        "url": "",
        "architectures": "*",
        "includes": "locomode_model.h",
    }
    return {
        **{f"src/{name}": text for name, text in sources.items()},
        "library.properties": "".join(f"{key}={value}\n" for key, value in properties.items()),
        SKETCH: c_files(__package__, "sketch")["send_frames.ino"],
    }


def sketch_reads_all_channels(model: Model) -> bool:
    return len(find_imus(model.channels)) <= _SKETCH_IMUS and not outside_imus(model.channels)
