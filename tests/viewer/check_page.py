"""The page in a real Chromium. `make test-view` runs these; they are too slow for the suite."""

import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from locomode_host.viewer.workspace import Trial
from locomode_shared.recordings.csv_file import write_recording
from support import FORMAT_1, WALK, part_of_walk
from tools.benchmarks.browser import load, running_view
from viewer.driving import PLOTS, drag, in_view, point, rows_of, saved

_BRIGHTNESS = """(expected) => {
  const video = document.querySelector("video"), canvas = new OffscreenCanvas(1, 1).getContext("2d");
  canvas.drawImage(video, 0, 0, 1, 1);
  return !video.seeking && Math.abs(canvas.getImageData(0, 0, 1, 1).data[0] - expected) < 8;
}"""


def test_zoom_pan_and_choose_channels(page, serve, walk):
    load(page, serve(walk).address)
    assert in_view(page) == pytest.approx([0, 12])
    page.mouse.move(*(fixed := point(page, 4)))
    page.mouse.wheel(0, -600)
    expect(page.locator("#overview-window")).not_to_have_attribute("style", "left: 0%; width: 100%;")
    start, end = in_view(page)
    assert end - start < 4
    assert point(page, 4) == pytest.approx(fixed, abs=4)
    drag(page, 5, 4, holding="Shift")
    assert in_view(page) == pytest.approx([start + 1, end + 1], abs=0.02)
    page.keyboard.press("ArrowLeft")
    assert in_view(page)[0] == pytest.approx(start + 1 - (end - start) / 4, abs=0.02)
    page.keyboard.press("f")
    assert in_view(page) == pytest.approx([0, 12])

    panels = page.locator("#signals .panel:visible")
    expect(panels).to_have_count(4)
    page.get_by_title("left_thigh_gyro_y").click()
    expect(panels).to_have_count(3)
    for button in page.locator("#channels button.link").all():
        button.click()
    expect(panels).to_have_count(8)
    page.mouse.move(*point(page, 5))
    row = round(100 * float(page.locator("#readout").inner_text().split()[0]))
    legend = panels.filter(has_text="left shank").filter(has_text="gyro").locator(".legend span")
    name, value = legend.first.inner_text().split()
    assert float(value) == pytest.approx(WALK.columns[f"left_shank_gyro_{name}"][row], abs=0.03)
    page.set_viewport_size({"width": 1200, "height": 480})
    for panel in (panels.first, panels.last):
        panel.evaluate("(panel) => panel.scrollIntoView()")
        expect(page.locator(".lane.labels")).to_be_in_viewport(ratio=0.9)
        expect(page.locator("#time-axis")).to_be_in_viewport(ratio=0.9)


def test_an_hour_is_drawn_with_few_points_and_a_spike_still_shows(page, serve, tmp_path):
    rows = (f"{row / 100},{100 * (row == 270_001) + row % 2}\n" for row in range(360_000))
    (path := tmp_path / "hour.csv").write_text("time_s,trunk_force\n" + "".join(rows))
    load(page, serve(path).address)
    page.keyboard.press("f")
    assert in_view(page) == pytest.approx([0, 3600])
    lines = page.evaluate(
        f"{PLOTS}.flatMap((plot) => plot.renderers[0]?.data_source.data.ys ?? [])[0].length"
    )
    assert lines <= 2 * page.locator("#marks").bounding_box()["width"] + 4
    picture = imread(io.BytesIO(page.locator("#signals .figure").screenshot()))[..., :3]
    inked = np.flatnonzero(picture[len(picture) // 2, 2:-2].max(axis=1) < 0.7) + 2
    assert inked.mean() / picture.shape[1] == pytest.approx(0.75, abs=0.005)


def test_jump_from_one_disagreement_to_the_next(page, serve, walk):
    labels = np.full(len(WALK.time_s), "", object)
    labels[450:650], labels[950:1150] = "SA", "SD"
    write_recording(part_of_walk(walk, slice(None), labels=labels))
    load(page, serve(walk, model=FORMAT_1 / "gait.lmw").address)
    expect(page.locator("#model-status")).to_contain_text("2 disagreements")
    expect(page.locator("#model-panels .name")).to_have_text(
        ["confidence", "gait", "speedm/s", "slopedegrees"]
    )
    page.keyboard.press("+")
    for key, start_s, readout in zip(
        "nnnp", [5, 10] * 2, ["SA · model LW", "SD · model STAND"] * 2, strict=True
    ):
        page.keyboard.press(key)
        expect(page.locator("#hint")).to_contain_text(f"Selected {start_s}.0")
        expect(page.locator("#readout")).to_contain_text(readout)
        assert in_view(page)[0] < start_s < in_view(page)[1] - 1
    page.mouse.click(*point(page, 10.5, height=10))
    page.keyboard.press("1")
    expect(page.locator("#model-status")).to_contain_text("1 disagreement ")


def test_the_video_shows_the_frame_at_the_cursor(page, serve, walk, video):
    served = serve(Trial(walk, video, 2.0))
    load(page, served.address)
    page.mouse.click(*point(page, 5.5))
    page.wait_for_function(_BRIGHTNESS, arg=30 * 3)
    page.fill("#offset", "-1")
    page.press("#offset", "Enter")
    page.wait_for_function(_BRIGHTNESS, arg=30 * 6)
    page.mouse.click(*point(page, 10))
    expect(page.locator("video")).to_have_class("out-of-range")

    page.mouse.click(*point(page, 1.5))
    page.wait_for_function(_BRIGHTNESS, arg=30 * 2)
    page.click("#align")
    with page.expect_response("**/offset"):
        page.mouse.click(*point(page, 4))
    assert served.json("0/open", {})["offsets"] == [[video.name, pytest.approx(1.5, abs=0.05)]]

    page.mouse.move(0, 0)
    page.keyboard.press("Space")
    page.wait_for_function("() => parseFloat(document.getElementById('readout').textContent) > 4.2")
    page.keyboard.press(".")  # which pauses
    page.wait_for_function("() => !document.querySelector('video').seeking")
    cursor_s = float(page.locator("#readout").inner_text().split()[0])
    in_video_s = page.locator("video").evaluate("(video) => video.currentTime")
    assert cursor_s - in_video_s == pytest.approx(1.5, abs=0.06)


@pytest.mark.parametrize("is_aligning", [False, True])
def test_space_works_after_a_click_on_the_video(page, serve, walk, video, is_aligning):
    load(page, serve(Trial(walk, video)).address)
    if is_aligning:
        page.click("#align")
    page.click("video", position={"x": 20, "y": 20})
    page.wait_for_timeout(400)
    page.evaluate("document.querySelector('video').pause()")
    page.keyboard.press("Space")
    page.wait_for_timeout(400)
    assert not page.evaluate("document.querySelector('video').paused")


def test_nothing_is_shown_in_a_gap_and_a_notice_leaves(page, serve, walk):
    rows = "".join(f"{row / 10},{row},SIT\n" for row in [*range(30), *range(70, 99)])
    walk.write_text(f"time_s,trunk_x,mode\n{rows}")
    load(page, serve(walk).address)
    page.mouse.move(*point(page, 5))
    expect(page.locator("#readout")).to_contain_text("no samples")
    expect(page.locator(".legend")).to_have_text("")
    boxes = page.evaluate(f"{PLOTS}[0].renderers[0].data_source.data")
    assert list(zip(boxes["left"], boxes["right"], strict=True))[1:] == [
        (0, 2.9),
        (7, pytest.approx(10, 0.1)),
    ]
    drag(page, 1, 2)
    page.keyboard.press("9")
    saved(page, walk)
    notice, plots = (page.locator(each).bounding_box() for each in ("#notices div", "#plots"))
    assert notice["x"] >= plots["x"] + plots["width"]
    expect(page.locator("#notices div")).to_have_count(0)
    expect(page.locator("#messages")).to_contain_text("Saved walk.csv")


def test_labels_outlast_a_closed_page_and_a_killed_command(browser, page, walk):
    command = [sys.executable, "-m", "locomode_host", "view", walk, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            load(first := browser.new_page(), process.stdout.readline().strip())
            drag(first, 10, 11)
            first.keyboard.press("2")
            expect(first.locator("#save")).to_be_enabled()
        finally:
            process.kill()
    first.keyboard.press("Control+s")
    expect(first.locator("#notices")).to_contain_text("has stopped")
    first.close()
    assert "SIT" not in walk.read_text()
    with running_view(walk) as address:
        load(page, address)
        expect(page.locator("#notices")).to_contain_text("are back")
        assert rows_of(saved(page, walk), "SIT") == pytest.approx([1000, 1100], abs=2)
