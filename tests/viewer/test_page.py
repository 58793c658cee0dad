"""Labelling in a real Chromium. `check_page.py` has the rest of the page."""

import pytest
from playwright.sync_api import expect

from locomode_device.recording.run_recorder import RunRecorder
from locomode_device.recording.stores import CappedFolder
from locomode_host.recordings.labelling.heel_strikes import heel_strikes
from locomode_shared.recordings.csv_file import read_recording
from support import WALK, changes
from tools.benchmarks.browser import load
from viewer.driving import drag, in_view, point, rows_of, saved


def test_label_by_dragging_with_snapping_undo_and_save(page, serve, walk):
    load(page, serve(walk).address)
    page.select_option("#snap", "right")
    first, stop = heel_strikes(WALK, "right", (), None)[1:3]
    drag(page, first / 100 + 0.2, stop / 100 - 0.2)
    page.keyboard.press("9")
    assert rows_of(labels := saved(page, walk), "SA") == [first, stop]
    assert changes(labels) == ["STAND", "LW", "SA", "LW", "STAND"]

    drag(page, first / 100 + 0.2, stop / 100 - 0.2, holding="Alt")
    page.get_by_title("ramp up").click()
    assert rows_of(saved(page, walk), "RA") == pytest.approx([first + 20, stop - 20], abs=2)
    page.keyboard.press("Control+z")
    assert saved(page, walk).tolist() == labels.tolist()
    page.keyboard.press("Control+z")
    assert saved(page, walk).tolist() == WALK.labels.tolist()
    page.keyboard.press("Control+y")

    page.select_option("#snap", "off")
    expect(page.locator("#save")).to_be_enabled()
    drag(page, stop / 100, 7, height=10)  # the edge between two labels
    assert rows_of(saved(page, walk), "SA") == pytest.approx([first, 700], abs=2)
    page.mouse.click(*point(page, 1, height=10))
    page.keyboard.press("Delete")
    assert changes(saved(page, walk)) == ["", "LW", "SA", "LW", "STAND"]


def test_labels_and_names_that_look_like_html_stay_text(page, serve, walk):
    markup = "<img src=x onerror=alert(1)>"
    path = walk.with_name(f"{markup}.csv")
    path.write_text(
        f"time_s,trunk_{markup},mode\n" + "".join(f"{row / 10},{row},{markup}\n" for row in range(99))
    )
    load(page, serve(path, walk).address)
    page.set_input_files("#video-file", {"name": markup, "mimeType": "video/mp4", "buffer": b"no video"})
    expect(page.locator("#notices")).to_contain_text(f"cannot play {markup}")
    drag(page, 2, 4)
    page.fill("#new-label", typed := "<script>alert(2)</script>")
    page.press("#new-label", "Enter")
    assert changes(saved(page, path)) == [markup, typed, markup]
    page.mouse.move(*point(page, 1))
    for part in ("#recording", "#modes", "#readout", "#notices"):
        expect(page.locator(part)).to_contain_text(markup)
    expect(page.locator("#modes")).to_contain_text(typed)
    assert (markup in page.title(), page.locator("body img, body script").count()) == (True, 0)

    drag(page, 6, 7)
    page.keyboard.press("q")  # the first label of one's own
    page.keyboard.press("Control+z")  # it changed nothing, so this undoes the typed label
    expect(page.locator("#save")).to_be_enabled()
    page.select_option("#recording", index=1)
    expect(page.locator("#notices")).to_contain_text(f"{markup}.csv are not saved")
    assert page.locator("body img").count() == 0


def test_from_a_mark_in_a_run_file_to_a_labelled_clip(page, serve, rig):
    rig.add_replay()
    rig.sinks.append(recorder := RunRecorder(rig.feeds, CappedFolder(rig.home, 10**8)))
    rig.at(6.995, lambda: rig.daemon.controls.mark("<b>tripped"))
    rig.run()
    recorder.write()
    load(page, serve(path := rig.home / "run-000001.csv").address)
    page.keyboard.press("m")
    expect(page.locator("#readout")).to_have_text("7.00 s · no label · board sent LW")
    expect(page.locator("#events")).to_contain_text("<b>tripped")
    page.keyboard.press("c")
    expect(page.locator("#notices")).to_contain_text("a clip needs labels")
    drag(page, 5, 7, holding="Alt")
    page.keyboard.press("9")
    drag(page, 4, 8, holding="Alt")
    page.keyboard.press("c")
    expect(page.locator("#notices")).to_contain_text("locomode adapt")
    clip = read_recording(rig.home / "clips/run-000001-4s-8s.csv")
    assert clip.time_s[[0, *rows_of(clip.labels, "SA"), -1]] == pytest.approx([1, 5, 7, 8], abs=0.03)
    assert read_recording(path).labels is None


def test_a_selection_by_key_does_not_reach_back_over_labels(page, serve, walk):
    walk.write_text(
        "time_s,trunk_x,mode\n" + "".join(f"{row / 10},{row},{'SIT' * (row < 30)}\n" for row in range(99))
    )
    load(page, serve(walk).address)
    page.mouse.click(*point(page, 4))
    for key in [*"." * 50, "o", "9"]:
        page.keyboard.press(key)
    page.mouse.click(*point(page, 7))
    page.keyboard.press("i")
    page.mouse.click(*point(page, 8))
    for key in "o0":
        page.keyboard.press(key)
    labels = saved(page, walk)
    assert [rows_of(labels, mode) for mode in ("SIT", "SA", "SD")] == [[0, 30], [30, 45], [70, 80]]


def test_the_zoom_keys_of_other_keyboards_label_nothing(page, serve, walk):
    load(page, serve(walk).address)
    drag(page, 9, 10)
    french, swiss, german = ("-", "Digit6", False), ("+", "Digit1", True), ("=", "Digit0", True)
    for key, code, shift in (french, swiss, german, ("/", "Digit7", True), ("ç", "Digit9", False)):
        page.dispatch_event("body", "keydown", {"key": key, "code": code, "shiftKey": shift})
    assert changes(saved(page, walk)) == ["STAND", "LW", "STAND", "SA", "STAND"]
    assert in_view(page)[1] - in_view(page)[0] < 6
