"""The videos that a user names, and the offsets that were set for them."""

import json
import math
from pathlib import Path

from locomode_shared.errors import LocomodeError
from locomode_shared.files.safe_io import read_limited, write_whole

MEDIA_TYPES = {
    ".mp4": "video/mp4",
    ".m4v": "video/mp4",
    ".mov": "video/quicktime",
    ".webm": "video/webm",
    ".mkv": "video/x-matroska",
}
_MAX_OFFSETS_BYTES = 1 << 20
_CORRECTED_FLAG = "/--offset"  # no file has a slash in its name


def require_video(path: Path) -> None:
    if not path.is_file():
        raise LocomodeError(f"there is no video {path}; check the path")
    if path.suffix.lower() not in MEDIA_TYPES:
        raise LocomodeError(
            f"a browser does not play {path}; give a {', '.join(MEDIA_TYPES)} file. "
            "`ffmpeg -i FILE trial.mp4` converts others"
        )


def offsets_of(recording: Path, video: Path | None, flag_s: float | None) -> tuple[dict[str, float], str]:
    """Seconds from the first sample to the first frame, by the video's name, and a notice of any conflict.

    An offset from the page counts if it was set to correct this very `--offset`. A new one overrules it.
    """
    stored = _read_offsets(recording)
    offsets = {name: offset_s for name, offset_s in stored.items() if not name.endswith(_CORRECTED_FLAG)}
    if video is None or flag_s is None or offsets.setdefault(video.name, flag_s) == flag_s:
        return offsets, ""
    corrected = f"{offsets[video.name]:g} s, which was set on this page"
    if stored.get(video.name + _CORRECTED_FLAG) == flag_s:
        return offsets, f"The video's offset is {corrected} in place of --offset {flag_s:g}."
    return offsets | {video.name: flag_s}, f"The video's offset is --offset {flag_s:g}, and not {corrected}."


def _read_offsets(recording: Path) -> dict[str, float]:
    try:
        stored = json.loads(read_limited(_offsets_path(recording), _MAX_OFFSETS_BYTES, "file of offsets"))
        return {name: float(offset_s) for name, offset_s in stored.items() if math.isfinite(offset_s)}
    except (LocomodeError, ValueError, TypeError, AttributeError, OverflowError):
        return {}  # there is none yet, or it is damaged: the page then shows an offset of 0


def remember_offset(recording: Path, video_name: str, offset_s: float, flag_s: float | None) -> None:
    offsets = _read_offsets(recording) | {video_name: offset_s}
    offsets |= {} if flag_s is None else {video_name + _CORRECTED_FLAG: flag_s}
    write_whole({_offsets_path(recording): json.dumps(offsets).encode()})


def _offsets_path(recording: Path) -> Path:
    return recording.with_name(f".{recording.name}.video-offsets")
