"""Text as editors and spreadsheets save it, and text that is safe to hand back to them."""

import codecs
import contextlib
import logging
import os
import re
import shlex
from pathlib import Path

log = logging.getLogger(__name__)

BYTE_ORDER_MARK = "\ufeff"
END_PADDING = "\x1a\0"  # what DOS or a power cut leaves at the end of a file
# UTF-32 first: its little-endian mark begins like that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_NON_ASCII_RUN = re.compile(rb"[\x80-\xff]+")
_GUESSED_FROM_BYTES = 8 << 20
_FORMULA_STARTS = ("=", "+", "-", "@")


def decode_text(data: bytes, path: Path) -> str:
    """Detects the encoding and decodes the file, with Unix line ends. `path` is only for a warning."""
    return text_and_encoding(data, path)[0]


def text_and_encoding(data: bytes, path: Path) -> tuple[str, str]:
    """As `decode_text`, and also names the encoding in which to write the file back."""
    encoding = _detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding not in _WIDE_ENCODINGS:
            encoding = _guess_code_page(data)
            log.warning("%s is not UTF-8; reading it as %s. Save it as UTF-8 to be sure", path, encoding)
        text = data.decode(encoding, errors="replace")
    text = text.lstrip(BYTE_ORDER_MARK).rstrip(END_PADDING)
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding


def _detect_encoding(data: bytes) -> str:
    for encoding in _WIDE_ENCODINGS:
        if data.startswith(BYTE_ORDER_MARK.encode(encoding)):
            return encoding
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    if data[0:4:2] == b"\0\0":
        return "utf-16-be"
    return "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"


def _guess_code_page(data: bytes) -> str:
    """Guesses the encoding of text that is not Unicode.

    In Western text, non-ASCII letters stand alone among ASCII ones. In other scripts they form whole words.
    """
    words = set(_NON_ASCII_RUN.findall(data[:_GUESSED_FROM_BYTES]))
    if any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        russian = b" ".join(words).decode("cp1251", "replace")
        if all(word[1:].islower() or word.isupper() for word in russian.split()) and not re.search(
            "[^\x00-\x7f\u0410-\u044f\u0401\u0451\u2116\xb0]", russian
        ):
            return "Windows-1251"
        is_japanese = any(0x81 <= byte <= 0x9F for word in words for byte in word)
        for encoding in ("cp932", "GBK") if is_japanese else ("GBK",):
            with contextlib.suppress(UnicodeDecodeError):
                data.decode(encoding)
                return encoding
    return "Windows-1252"


def column_name(cell: str) -> str:
    """A heading in normal form: lower case, with underscores in place of spaces."""
    return "_".join(cell.lower().split())


def as_text(text: str) -> str:
    """`text` so that a spreadsheet will not run it as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_text(cell: str) -> str:
    """Undoes `as_text`. An apostrophe before anything but a formula stays."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def csv_cell(text: str) -> str:
    text = as_text(text)
    if any(character in text for character in ',;"\t\n'):
        text = '"{}"'.format(text.replace('"', '""'))
    return text


def command_word(text: str) -> str:
    """`text` so that a shell passes it on as one word, and runs nothing in it."""
    if re.fullmatch(r"[\w=,:/.+-]+", text):
        return text
    # Double quotes work in the shells of Windows too.
    return shlex.quote(text) if re.search(r'["$`!\\%]', text) and os.name != "nt" else f'"{text}"'


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
