"""Text as editors and spreadsheets save it, and text that is safe to hand back to them."""

import codecs
import logging
from pathlib import Path

log = logging.getLogger(__name__)

# UTF-32 first: its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"


def decode_text(data: bytes, path: Path) -> str:
    """The file's text, with plain newlines."""
    encoding = _detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8-sig":
            log.warning("%s is not UTF-8; reading it as Windows-1252. Save it as UTF-8 to be sure", path)
            encoding = "cp1252"
        text = data.decode(encoding, errors="replace")
    # A power cut can leave zero bytes where the end of a file should be.
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE + "\0")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:4:2] == b"\0\0" else "utf-8-sig"


def column_name(cell: str) -> str:
    return "_".join(cell.lower().split())


def csv_cell(text: str) -> str:
    """`text` as one CSV cell that a spreadsheet will not run as a formula."""
    if text.startswith(("=", "+", "-", "@")):
        text = f"'{text}"
    if any(character in text for character in ',;"\t\n'):
        text = '"{}"'.format(text.replace('"', '""'))
    return text


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
