"""The daemon's sensors and outputs, from board.toml in its home folder and from flags."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from locomode_device.home.paths import CONFIG_NAME, DEFAULT_RECORD_MB, MAX_RECORD_MB
from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import expand_home, read_limited
from locomode_shared.files.text import decode_text
from locomode_shared.models.engines import COMPILED, ENGINES, NUMPY
from locomode_shared.wire.result import OPTIONAL_STAGES

MAX_CONFIG_BYTES = 1 << 20
_SETTINGS = ("outputs", "engine", "record", "record_mb", *(f"record_{stage}" for stage in OPTIONAL_STAGES))
_BACKSLASH_REMEDY = r"a path with backslashes goes in single quotes, as in 'replay:C:\data\walk.csv'"


class Config(NamedTuple):
    """The daemon's settings. Sensors and outputs are still text, in the form that `Address` parses."""

    sensors: dict[str, str]  # place to source
    outputs: list[str]
    record: Path | None = None
    record_mb: int = DEFAULT_RECORD_MB
    recorded_stages: tuple[str, ...] = ()  # whose optional columns the recording has
    engine: str = NUMPY


def read_config(
    home: Path,
    sensor_flags: Sequence[str] = (),
    output_flags: Sequence[str] = (),
    engine_flag: str | None = None,
) -> Config:
    """Reads board.toml, if it exists. Any --sensor flag replaces all its sensors; likewise --output."""
    path = home / CONFIG_NAME
    stored = Config({}, [])
    if path.exists():
        stored = _parse(decode_text(read_limited(path, MAX_CONFIG_BYTES, "configuration"), path), path)
    sensors = _by_place(map(_split_sensor_flag, sensor_flags)) or stored.sensors
    outputs = list(output_flags) or stored.outputs
    for output, count in Counter(outputs).items():
        if count > 1:
            raise LocomodeError(f"the output {output} is given twice; keep one")
    return stored._replace(sensors=sensors, outputs=outputs, engine=engine_flag or stored.engine)


def _parse(text: str, path: Path) -> Config:
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        document: dict[str, Any] = {key.lower(): value for key, value in tomllib.loads(text).items()}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = _BACKSLASH_REMEDY if "\\" in text else 'values go in straight quotes, "so"'
        raise LocomodeError(f"{path} is not valid TOML: {error}; {remedy}") from error
    sensors, outputs = document.pop("sensors", {}), document.pop("outputs", [])
    record, record_mb = document.pop("record", None), document.pop("record_mb", DEFAULT_RECORD_MB)
    if (engine := str(document.pop("engine", NUMPY)).strip().lower()) not in ENGINES:
        raise LocomodeError(
            f'{path}: there is no engine {engine!r}; write engine = "{NUMPY}" or engine = "{COMPILED}"'
        )
    records = {stage: document.pop(f"record_{stage}", False) for stage in OPTIONAL_STAGES}
    for stage, value in records.items():
        if not isinstance(value, bool):
            raise LocomodeError(f"{path}: record_{stage} must be true or false, without quotes")
    if document:
        raise LocomodeError(
            f"{path} has the unknown setting {', '.join(document)}; "
            f"it takes {', '.join(_SETTINGS)} and [sensors]"
        )
    if isinstance(sensors, dict) and (misplaced := set(map(str.lower, sensors)).intersection(_SETTINGS)):
        raise LocomodeError(f"{path}: {min(misplaced)} stands under [sensors]; move it above that line")
    if not isinstance(sensors, dict) or not all(isinstance(source, str) for source in sensors.values()):
        raise LocomodeError(
            f'{path}: under [sensors], write lines like right_shank = "mpu6000:/dev/spidev0.0"'
        )
    for place, source in sensors.items():
        if "\\" in text and not source.strip().isprintable():  # as from the \t in "C:\trials"
            raise LocomodeError(f"{path}: {place} holds a control character; {_BACKSLASH_REMEDY}")
    outputs = [outputs] if isinstance(outputs, str) else outputs
    if not isinstance(outputs, list) or not all(isinstance(output, str) for output in outputs):
        raise LocomodeError(f'{path}: write the outputs like outputs = ["can:socketcan:can0"]')
    if not (record is None or (isinstance(record, str) and record.strip() and record.isprintable())):
        raise LocomodeError(f'{path}: record names a folder, as in record = "recordings"')
    if type(record_mb) is not int or not 1 <= record_mb <= MAX_RECORD_MB:
        raise LocomodeError(
            f"{path}: record_mb must be a whole number from 1 to {MAX_RECORD_MB}, without quotes"
        )
    folder = path.parent / expand_home(record.strip()) if record else None
    sources = (
        (place, _resolve_replay_path(source.strip(), path.parent)) for place, source in sensors.items()
    )
    stages = tuple(stage for stage, is_recorded in records.items() if is_recorded)
    return Config(
        _by_place(sources), [output.strip() for output in outputs], folder, record_mb, stages, engine
    )


def _resolve_replay_path(source: str, home: Path) -> str:
    """A recording named in the file is looked for beside the file, wherever the daemon starts."""
    kind, _, target = source.partition(":")
    return (
        f"{kind}:{home / target.strip()}"
        if kind.lower() == "replay" and not target.startswith("~")
        else source
    )


def _split_sensor_flag(flag: str) -> tuple[str, str]:
    place, equals, source = flag.partition("=")
    if not equals or ":" in place:
        raise LocomodeError(
            f"--sensor {flag} lacks a place; write it like right_shank=mpu6000:/dev/spidev0.0"
        )
    return place, source


def _by_place(sources: Iterable[tuple[str, str]]) -> dict[str, str]:
    by_place: dict[str, str] = {}
    for written, source in sources:
        if (place := written.strip().lower()) in by_place:
            raise LocomodeError(f"two sensors are given for {place}; keep one")
        by_place[place] = source
    return by_place
