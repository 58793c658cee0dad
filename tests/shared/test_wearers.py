"""Who a recording's wearer is taken to be, and the run file's events."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locomode_shared.recordings.events import format_events, parse_events
from locomode_shared.recordings.wearers import describe_wearers, wearer_folder


@pytest.mark.parametrize(
    ("folders", "wearer"),
    [
        ("study/P01/day1", "P01"),
        ("study/day1/P01", "P01"),
        ("study/sub-01/ses-02/motion", "sub-01"),
        ("study/P01/s2", "P01"),
        ("study/S03/anything", "S03"),
        ("study/anna/2026-03-01_am/stairs_up", "anna"),
        ("study/anna/Visit B/clips", "anna"),
        ("data/hugadb/test/hugadb07", "hugadb07"),
        ("study/anna", "anna"),
        ("study/anna/../ben", "ben"),
    ],
)
def test_a_session_is_not_taken_for_a_wearer(folders, wearer):
    assert wearer_folder(Path("/", folders, "walk.csv")).name == wearer


def test_a_marker_decides_and_folders_of_one_name_get_a_warning(tmp_path, caplog):
    paths = [tmp_path / name / "kitchen/walk.csv" for name in ("anna", "ben")]
    for path in paths:
        path.parent.mkdir(parents=True)
    describe_wearers(paths)
    assert "wearer.txt" in caplog.text
    for name in ("anna", "ben"):
        (tmp_path / name / "wearer.txt").touch()
    assert describe_wearers(paths).endswith(": anna, ben")


@given(st.text(min_size=1), st.dictionaries(st.sampled_from(["model", "wearer"]), st.text("ab1 =-")))
def test_a_mark_may_hold_any_text(text, others):
    assert parse_events(format_events(events := {"mark": text} | others)) == events
