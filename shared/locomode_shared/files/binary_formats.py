"""Tells what a file is, if it is not the text that was expected, and what to do with it."""

import re

WORKBOOK = "an Excel workbook"
_UNPACK, _EXPORT = "unpack it first", "export its samples as CSV"
# What the start of a file matches, what the file is then, and the remedy. The first match counts.
_FORMATS = (
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", "save it as CSV or .xlsx"),
    (rb"PK\x03\x04.*xl/(work|sharedStrings|styles)", WORKBOOK, "make a recording with `locomode convert`"),
    (rb"PK\x03\x04.{26}[^\0]{1,200}\.npy", "a NumPy archive", _EXPORT),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook, or one with a password", "save it as CSV or .xlsx"),
    (rb"\x1f\x8b", "gzipped twice", _UNPACK),
    (rb"BZh[1-9]1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ\0", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"PAR1\x15", "a Parquet file", _EXPORT),
    (rb"ARROW1\0", "a Feather file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"[\x02-\x08]\x50", "a C3D file of motion capture", _EXPORT),
    (rb"TDSm", "a LabVIEW TDMS file", _EXPORT),
    (rb"\xfa\xff", "an Xsens log (.mtb)", "export it as text from MT Manager"),
    (rb"#ROSBAG V|\x89MCAP", "a ROS bag", "make a recording with `locomode convert`"),
    (rb"SQLite format 3\0", "an SQLite database", f"{_EXPORT}. `locomode convert` reads a ROS bag"),
    (rb"\x89LMW", "a locomode model", "check the order of the arguments"),
    (rb"%PDF-", "a PDF document", "check the path"),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", "check the path"),
    (rb".{4}ftyp|\x1a\x45\xdf\xa3|RIFF.{4}(AVI |WAVE)", "a video or a sound", "check the path"),
)
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
# Random bytes have 9%. A serial log may have a few, from the noise when its board starts.
_MAX_CONTROL_SHARE = 0.03


def binary_format(start: bytes) -> tuple[str, str] | None:
    """What a file that starts with these bytes is, and the remedy. None for text."""
    for pattern, name, remedy in _FORMATS:
        if re.match(pattern, start, re.DOTALL):
            return name, remedy
    controls = len(start) - len(start.translate(None, _CONTROL_BYTES))
    is_wide_text = start.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0\0" in (start[1:4:2], start[0:4:2])
    if controls > _MAX_CONTROL_SHARE * len(start) and not is_wide_text:
        return "a binary file of an unknown kind", _EXPORT
    return None
