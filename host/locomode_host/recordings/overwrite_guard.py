"""Keeps a new recording from replacing what cannot be made again."""

from pathlib import Path

from locomode_shared.errors import LocomodeError
from locomode_shared.files.text import decode_text
from locomode_shared.recordings.csv_columns import MODE, recording_rows
from locomode_shared.recordings.csv_file import is_recording_header, read_decompressed
from locomode_shared.recordings.csv_table import NoHeaderError, Table


def require_nothing_lost(output: Path, brings_labels: bool) -> None:
    """Refuses to overwrite a file that is no recording, or a labelled recording with an unlabelled one."""
    if not output.is_file() or not (data := read_decompressed(output, accepts=lambda _: True)):
        return
    way_out = "would be lost; give -o another name, or remove it first"
    try:
        table = Table(decode_text(data, output), output, is_recording_header)
    except NoHeaderError:
        raise LocomodeError(f"{output} is no recording, and {way_out}") from None
    if not brings_labels and MODE in table.names:
        position = table.names.index(MODE)
        if any(cells[position].strip() for _, cells in recording_rows(table)):
            raise LocomodeError(f"{output} has labels, which {way_out}")
