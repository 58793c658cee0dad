"""The labels of one open recording: edit, undo and save, without losing anyone's work."""

import contextlib
import logging
import zlib
from collections.abc import Sequence
from pathlib import Path

from locomode_host.recordings.fast_reader import recording_from_bytes
from locomode_host.recordings.labelling.labeller import Labels
from locomode_host.viewer import recording_file, recovery_files
from locomode_host.viewer.fingerprint import fingerprint_of
from locomode_host.viewer.recording_file import Contents
from locomode_host.viewer.recovery_files import Changes
from locomode_host.viewer.stretches import (
    Mask,
    Stretch,
    apply,
    as_table,
    differences,
    labels_of,
    stretches_of,
    with_stretches,
)
from locomode_shared.errors import LocomodeError
from locomode_shared.files.locks import locked
from locomode_shared.modes import UNLABELLED
from locomode_shared.recordings.plausibility import warn_if_implausible
from locomode_shared.recordings.recording import MODEL_LABELLED_COLUMN, Recording

log = logging.getLogger(__name__)


class LabelEditor:
    """`recording` is the file as last read or saved, and `labels` are those on the page."""

    recording: Recording
    labels: Labels
    _wrote_the_file: bool  # the file on disk is our own last save, so the next one needs no copy of it

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notices: list[str] = []  # for the page, which takes them away
        self.recovery_problem = ""  # why unsaved labels are in memory only
        self.undo_steps: list[list[Stretch]] = []
        self.redo_steps: list[list[Stretch]] = []
        self._recovery = recovery_files.RecoveryFile(path)
        contents = recording_file.read_contents(path)
        self._start_from(recording_from_bytes(contents.data, path), contents)
        warn_if_implausible(self.recording)
        self.reopen()

    @property
    def unsaved(self) -> Mask:
        return differences(self._saved, self.labels)

    def edit(self, stretches: Sequence[Stretch]) -> None:
        if undoing := apply(self.labels, stretches):
            self.undo_steps.append(undoing)
            self.redo_steps.clear()
            self.keep_unsaved()

    def undo(self) -> None:
        self._step(self.undo_steps, self.redo_steps)

    def redo(self) -> None:
        self._step(self.redo_steps, self.undo_steps)

    def table(self) -> str:
        """The labels as a table of times. It leaves out a model's draft, since a table cannot mark that."""
        rows = (self.unsaved | (self.labels.modes != UNLABELLED)) & ~self.labels.by_model
        return as_table(stretches_of(self.labels, rows), self.recording.time_s)

    def save(self) -> None:
        """Writes the labels into the file as it is now. A file that others wrote is kept as a copy."""
        with locked(recording_file.target_of(self.path).parent):
            old = self._follow_file()
            if not self.unsaved.any():
                return
            new, recording = recording_file.with_labels(old, self.recording, self.labels)
            original, _ = self._noted_as_saved()
            try:
                kept = recording_file.replace(
                    self.path,
                    new,
                    keep_old=not self._wrote_the_file,
                    before_writing=lambda: self._note_saved(original, self.labels),
                )
            except LocomodeError:
                with contextlib.suppress(LocomodeError):
                    self._note_saved(original, self._saved)
                raise
            self._start_from(recording, new)
            self._wrote_the_file = True
            self.keep_unsaved()
        if kept:
            self._tell(f"Saved {self.path.name}. The file as it was is kept as {kept.name}.")

    def reopen(self) -> None:
        """Reads the file again, and takes back the labels that other editors or programs have left behind."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):  # a folder that is read-only may still be viewed
                stack.enter_context(locked(recording_file.target_of(self.path).parent))
            try:
                self._follow_file()
                self._recover()
            except LocomodeError as error:
                self._tell(f"This is the recording as it was last read, because {error}")

    def keep_unsaved(self) -> None:
        """Brings the recovery file up to date."""
        self.recovery_problem = ""
        try:
            if (changes := self._changes(self._saved, self.labels)).stretches:
                self._recovery.write(changes)
            else:
                self._recovery.remove()
        except LocomodeError as error:
            self.recovery_problem = str(error)

    def close(self) -> None:
        """Leaves the unsaved labels to the next editor."""
        self.keep_unsaved()
        self._recovery.release()

    def _follow_file(self) -> Contents:
        """Reads the file again. If it has changed, the unsaved labels are carried over, or set aside."""
        contents = recording_file.read_contents(self.path)
        if contents.digest != self._digest:
            recording = recording_from_bytes(contents.data, self.path)
            if self._fingerprint.fits(recording):
                self._merge_with(recording, contents)
            else:
                if self.unsaved.any():
                    self._set_aside(self.table())
                else:
                    self._tell(f"{self.path.name} has changed on disk, and was read again.")
                self._start_from(recording, contents)
            # Going back further would undo what the other program wrote.
            back_to_file = stretches_of(self._saved, self.unsaved)
            self.undo_steps, self.redo_steps = [back_to_file] if back_to_file else [], []
            self.keep_unsaved()
        self._recover_overwritten()
        return contents

    def _changes(self, before: Labels, after: Labels) -> Changes:
        stretches = stretches_of(after, rows := differences(before, after))
        table = as_table(stretches, self.recording.time_s)
        return Changes(self._fingerprint, stretches, table, stretches_of(before, rows))

    def _noted_as_saved(self) -> tuple[Labels, Labels]:
        """The file's labels before any editor saved it, and as the editors have saved them."""
        noted = recovery_files.read_changes(path := recovery_files.saved_labels_path(self.path))
        if noted and noted.fingerprint.fits(self.recording):
            return with_stretches(self._saved, noted.replaced or []), with_stretches(
                self._saved, noted.stretches
            )
        if noted:
            self._set_aside(noted.table)
            recovery_files.remove_changes(path)
        return self._saved, self._saved

    def _note_saved(self, original: Labels, saved: Labels) -> None:
        path = recovery_files.saved_labels_path(self.path)
        if (changes := self._changes(original, saved)).stretches:
            recovery_files.write_changes(path, changes)
        else:
            recovery_files.remove_changes(path)

    def _note_found_in_file(self, stretches: Sequence[Stretch]) -> None:
        """Unsaved labels that the file turns out to have are saved ones from now on."""
        given = differences(self._blank(), wanted := with_stretches(self._blank(), stretches))
        original, saved = self._noted_as_saved()
        if (found := given & ~differences(wanted, self._saved) & ~differences(original, saved)).any():
            self._note_saved(with_stretches(original, stretches_of(self._blank(), found)), saved)

    def _blank(self) -> Labels:
        return with_stretches(self._saved, [Stretch(0, len(self.recording.time_s), UNLABELLED)])

    def _start_from(self, recording: Recording, contents: Contents) -> None:
        self.recording, self._digest, self._wrote_the_file = recording, contents.digest, False
        self._saved, self.labels = labels_of(recording), labels_of(recording)
        self._fingerprint = fingerprint_of(recording)
        # Changes with the samples and not with the labels. The page then knows to load them again.
        names = [name for name in recording.columns if name != MODEL_LABELLED_COLUMN]
        self.samples_version = zlib.crc32(ascii((self._fingerprint, names)).encode())

    def _step(self, source: list[list[Stretch]], target: list[list[Stretch]]) -> None:
        if source:
            target.append(apply(self.labels, source.pop()))
            self.keep_unsaved()

    def _merge_with(self, recording: Recording, contents: Contents) -> None:
        before, mine, unsaved = self._saved.modes, self.labels, self.unsaved
        self._start_from(recording, contents)
        apply(self.labels, stretches := stretches_of(mine, unsaved))
        self._note_found_in_file(stretches)
        theirs = self._saved.modes[: len(before)]
        conflicts = unsaved & (theirs != before) & (theirs != mine.modes)
        message = f"{self.path.name} has changed on disk, and was read again."
        if unsaved.any():
            message += " Your labels were added to it."
        if conflicts.any():
            message += (
                f" Both changed the labels of {conflicts.sum():,} rows, "
                f"from {recording.time_s[conflicts.argmax()]:.2f} s on. There yours count, "
                "and the others stay in the copy that saving keeps."
            )
        self._tell(message)

    def _recover_overwritten(self) -> None:
        """Takes back the labels that were saved, if another program has since replaced the file."""
        original, saved = self._noted_as_saved()
        if (lost := differences(self._saved, saved)).any():
            if self._take_back(stretches_of(saved, lost), stretches_of(original, lost)):
                self._tell(
                    f"Another program has written over labels that were saved in {self.path.name}. "
                    "They are back. Save them, or undo."
                )
            if not self.recovery_problem:
                self._note_saved(original, self._saved)

    def _recover(self) -> None:
        """Takes back the unsaved labels of editors that have stopped, also from before a renaming."""
        for path, recording in recovery_files.recoveries_in(self.path.parent):
            is_ours = recovery_files.is_same_file(recording, self.path)
            if path == self._recovery.path or (not is_ours and recording.exists()):
                continue
            left = recovery_files.read_changes(path)
            if not left or not (is_ours or left.fingerprint.identifies(self.recording)):
                continue
            if recovery_files.is_in_use(path):
                self._tell(f"Another viewer has unsaved labels of {self.path.name}. They are not shown here.")
                continue
            if not left.fingerprint.fits(self.recording):
                self._set_aside(left.table)
            else:
                self._note_found_in_file(left.stretches)
                if self._take_back(left.stretches, self._replaced_by(left, path)):
                    self._tell(
                        f"Labels of {self.path.name} that were not saved are back. Save them, or undo."
                    )
            if not self.recovery_problem:
                recovery_files.remove_changes(path)

    def _replaced_by(self, left: Changes, path: Path) -> list[Stretch]:
        if left.replaced is not None:
            return left.replaced
        is_unchanged_since = self.path.stat().st_mtime_ns <= path.stat().st_mtime_ns
        return stretches_of(self._saved) if is_unchanged_since else []

    def _take_back(self, stretches: Sequence[Stretch], replaced: Sequence[Stretch]) -> bool:
        """Labels the rows again, unless they have got newer labels since. Returns whether any changed."""
        now, wanted = self.labels, with_stretches(self.labels, stretches)
        is_newer = (
            differences(now, with_stretches(self._blank(), replaced))
            & (now.modes != UNLABELLED)
            & ~now.by_model
        )
        differs = differences(now, wanted)
        if (conflicts := differs & is_newer).any():
            table = as_table(stretches_of(wanted, conflicts), self.recording.time_s)
            self._tell(
                f"{conflicts.sum():,} rows of {self.path.name} have got newer labels, from "
                f"{self.recording.time_s[conflicts.argmax()]:.2f} s on, and keep them. "
                "Your earlier ones are in "
                f"{recovery_files.write_table_beside(self.path, table).name}, for `locomode label --table`."
            )
        self.edit(back := stretches_of(wanted, differs & ~is_newer))
        return bool(back)

    def _set_aside(self, table: str) -> None:
        path = recovery_files.write_table_beside(self.path, table)
        self._tell(
            f"{self.path.name} now holds other samples, so your labels were not put into it. "
            f"They are in {path.name}. If their times still fit, `locomode label --table` applies them."
        )

    def _tell(self, message: str) -> None:
        self.notices.append(message)
        log.info("%s", message)
