"""Saving as a state machine: edits, saves, outside writes, renames, more viewers and kills, in any order."""

import contextlib
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from locomode_host.recordings.labelling.span_tables import read_spans
from locomode_host.recordings.labelling.spans import rows_of
from locomode_host.viewer import recovery_files
from locomode_host.viewer.label_editor import LabelEditor
from locomode_host.viewer.stretches import Stretch
from locomode_shared.files import safe_io
from locomode_shared.recordings.csv_file import read_recording

ROWS = 5
ANY = st.integers(0, 99)
RUNS = st.tuples(st.integers(0, ROWS - 1), st.integers(1, 2)).map(lambda run: (run[0], min(sum(run), ROWS)))


class Killed(BaseException):
    pass


def text_of(modes, first_value=0):
    rows = (f"{row / 100},{first_value + row},{mode}\n" for row, mode in enumerate(modes))
    return "time_s,right_knee_angle,mode\n" + "".join(rows)


class Labelling(RuleBasedStateMachine):
    """Each edit makes a new label. It must stay in some file, until its user replaces it on a page."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.path = self.folder / "walk.csv"
        self.path.write_text(text_of(["LW", "LW", *[""] * (ROWS - 2)]))
        self.copies, self.count = [self.path.read_text()], 0
        self.viewers = [LabelEditor(self.path)]
        self.promised = set()  # of (row, label)
        self.undoable = {}  # the page on which each was replaced, since the last save
        self.no_syncing = mock.patch("os.fsync")
        self.no_syncing.start()

    def teardown(self):
        self.no_syncing.stop()
        self.viewers.clear()
        shutil.rmtree(self.folder)

    def viewer(self, which):
        return self.viewers[which % len(self.viewers)]

    def new_label(self):
        self.count += 1
        return f"label {self.count}"

    def kill(self, viewer):
        viewer._recovery._claim = None  # the system closes a dead process's files
        self.viewers.remove(viewer)

    @contextlib.contextmanager
    def killed_after(self, writes):
        """With None, nothing is killed."""
        left, rename = iter(range(99 if writes is None else writes)), safe_io.rename_over

        def rename_or_die(*paths):
            if next(left, None) is None:
                raise Killed
            rename(*paths)

        with mock.patch.object(safe_io, "rename_over", rename_or_die):
            yield

    @contextlib.contextmanager
    def changing_by_hand(self, viewer):
        before = set(enumerate(viewer.labels.modes))
        yield
        after = set(enumerate(viewer.labels.modes))
        self.undoable |= {each: viewer if each in self.promised else None for each in before - after}
        self.promised -= before - after
        # An undo may also return to a label that the page only read, or that another page has replaced.
        self.promised |= {
            (row, label)
            for row, label in after - before
            if label.startswith("label")
            and (viewer.unsaved[row] or self.undoable.get((row, label)) is viewer)
        }

    @precondition(lambda self: self.viewers)
    @rule(which=ANY, run=RUNS)
    def edit(self, which, run):
        with self.changing_by_hand(viewer := self.viewer(which)):
            viewer.edit([Stretch(*run, self.new_label())])

    @precondition(lambda self: self.viewers)
    @rule(which=ANY, step=st.sampled_from(["undo", "redo"]))
    def undo_or_redo(self, which, step):
        with self.changing_by_hand(viewer := self.viewer(which)):
            getattr(viewer, step)()

    @precondition(lambda self: self.viewers)
    @rule(which=ANY, action=st.sampled_from(["save", "save", "reopen"]), writes=st.none() | st.integers(0, 4))
    def save_or_reload(self, which, action, writes):
        try:
            with self.killed_after(writes):
                getattr(self.viewer(which), action)()
        except Killed:
            self.kill(self.viewer(which))
        self.copies.append(self.path.read_text())
        self.undoable.clear()

    @precondition(lambda self: len(self.viewers) < 3)
    @rule(writes=st.none() | st.integers(0, 2))
    def start_a_viewer(self, writes):
        with contextlib.suppress(Killed), self.killed_after(writes):
            self.viewers.append(LabelEditor(self.path))

    @precondition(lambda self: self.viewers)
    @rule(which=ANY)
    def kill_a_viewer(self, which):
        self.kill(self.viewer(which))

    @rule(which=ANY)
    def write_an_older_copy(self, which):
        self.path.write_text(self.copies[which % len(self.copies)])

    @rule(run=RUNS, is_another_trial=st.booleans())
    def write_other_labels(self, run, is_another_trial):
        modes = read_recording(self.path).labels
        modes[slice(*run)] = "SD"
        self.path.write_text(text_of(modes, 7 * is_another_trial))

    @precondition(lambda self: not self.viewers)
    @rule()
    def rename(self):
        self.path = self.path.rename(self.folder / f"{self.new_label()}.csv")

    @invariant()
    def each_label_is_in_some_file(self):
        recording, found = read_recording(self.path), set()
        for path in self.folder.iterdir():
            if path.suffix in (".csv", ".bak"):
                found |= set(enumerate(read_recording(path).labels))
            elif path.suffix == ".txt":
                spans = rows_of(read_spans(path), recording)
                found |= {(row, span.mode) for span, rows in spans for row in np.arange(ROWS)[rows]}
            elif path.suffix in (".unsaved", ".saved-labels"):
                stretches = recovery_files.read_changes(path).stretches
                found |= {(row, each.mode) for each in stretches for row in range(each.first, each.stop)}
        assert not self.promised - found


TestLabelling = Labelling.TestCase
TestLabelling.settings = settings(max_examples=150, stateful_step_count=25)


def test_a_kill_at_any_write_of_a_second_viewers_save_leaves_the_first_ones_labels():
    for writes in range(5):
        state = Labelling()
        state.start_a_viewer(writes=None)
        for which in (0, 1):
            state.edit(which=which, run=(0, 1))
        state.save_or_reload(which=0, action="save", writes=None)
        state.save_or_reload(which=1, action="save", writes=writes)
        state.write_an_older_copy(which=0)
        try:
            state.each_label_is_in_some_file()
        finally:
            state.teardown()
