"""Whom the viewer's server answers, and what it serves."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from locomode_host.viewer import routes
from locomode_host.viewer.server import MAX_REQUEST_BYTES, ViewServer
from locomode_host.viewer.workspace import MAX_OPEN_RECORDINGS, Trial, Workspace
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import write_recording
from support import ROOT, SHANK_MODEL, WALK, part_of_walk, predicted, runs


def edit(served, number=0, **changes):
    return {
        "version": served.json(f"{number}/open", {})["version"],
        "first": 0,
        "stop": 50,
        "mode": "SIT",
    } | changes


def test_it_listens_on_loopback_with_a_new_secret_each_time(serve, walk):
    one, other = serve(walk), serve(walk)
    assert one.server.socket.getsockname()[0] == "127.0.0.1"
    assert len(one.server.token) >= 32
    assert one.server.token != other.server.token
    assert one.request("")[0] == 200


def test_a_port_that_is_taken_gets_its_remedy(serve, walk):
    with pytest.raises(LocomodeError, match="choose another --port"):
        ViewServer(Workspace([Trial(walk)]), serve(walk).server.server_address[1])


@pytest.mark.parametrize("prefix", ["/", "/{short}/", "/{token}x/", "/x/{token}/", "/?{token}/"])
def test_nothing_is_answered_without_the_secret(serve, walk, prefix):
    token = (served := serve(walk)).server.token
    for route in ("", "main.js", "recordings", "0/times"):
        status, body, _ = served.request(route, prefix=prefix.format(token=token, short=token[:-1]))
        assert (status, token.encode() in body) == (403, False)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "other.invalid:{port}", "Origin": "http://other.invalid:{port}"},  # DNS rebinding
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_page_can_neither_read_nor_write_even_with_the_secret(serve, walk, headers):
    port = (served := serve(walk)).server.server_address[1]
    headers = {name: value.format(port=port) for name, value in headers.items()}
    assert served.request("0/times", headers=headers)[0] == 403
    assert served.request("0/edit", edit(served), headers)[0] == 403
    assert served.json("0/labels")["unsaved"] == []


def test_a_change_needs_a_post_from_our_origin(serve, walk):
    served = serve(walk)
    assert served.request("0/edit", edit(served), {"Origin": None})[0] == 403
    assert served.request("0/save")[0] == 404
    assert served.json("0/edit", edit(served))["unsaved"] == [[0, 50]]


def test_the_page_may_load_nothing_from_elsewhere(serve, walk):
    headers = serve(walk).request("")[2]
    policy = {name: rest for name, *rest in map(str.split, headers["Content-Security-Policy"].split(";"))}
    assert policy["default-src"] == policy["frame-ancestors"] == ["'none'"]
    assert policy["script-src"] == policy["connect-src"] == ["'self'"]
    assert "Access-Control-Allow-Origin" not in headers


def test_only_the_named_files_are_served(serve, walk):
    (private := walk.with_name("private.csv")).write_bytes(walk.read_bytes())
    served = serve(walk)
    paths = ["private.csv", "walk.csv", "../server.py", "..%2fserver.py", "..\\server.py", str(private)]
    numbers = [
        "1/times",
        "-1/times",
        "00/times",
        "0/video",
        "0/../private.csv",
        "0/channels/24",
        "0/decisions",
    ]
    assert {served.request(route)[0] for route in paths + numbers} == {404}


@pytest.mark.parametrize(
    ("asked", "part"),
    [
        ("0-", slice(None)),
        ("10-19", slice(10, 20)),
        ("2000-999999", slice(2000, None)),
        ("-100", slice(-100, None)),
    ],
)
def test_a_video_is_served_in_the_ranges_that_seeking_asks_for(serve, walk, video, asked, part, monkeypatch):
    monkeypatch.setattr("locomode_host.viewer.server._CHUNK_BYTES", 7)
    status, body, headers = serve(Trial(walk, video)).request("0/video", headers={"Range": f"bytes={asked}"})
    positions = range(len(whole := video.read_bytes()))[part]
    assert (status, body, headers["Content-Type"]) == (206, whole[part], "video/webm")
    assert headers["Content-Range"] == f"bytes {positions[0]}-{positions[-1]}/{len(whole)}"


def test_a_range_past_the_end_is_refused_and_an_unreadable_one_is_ignored(serve, walk, video):
    served = serve(Trial(walk, video))
    assert served.request("0/video", headers={"Range": "bytes=999999-"})[:2] == (416, b"")
    for header in (None, "bytes=-", "bytes=0-1,5-6", "frames=1-2"):
        assert served.request("0/video", headers={"Range": header})[:2] == (200, video.read_bytes())


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"first": -1}, "rows inside"),
        ({"stop": 10**9}, "rows inside"),
        ({"stop": 0}, "rows inside"),
        ({"mode": None}, "needs a mode"),
        ({"mode": "x" * 65}, "64 printable"),
        ({"mode": "nan"}, "reads as no label"),
        ({"version": 0}, "other samples"),
    ],
)
def test_a_bad_edit_is_explained_and_changes_nothing(serve, walk, changes, said):
    status, body, headers = (served := serve(walk)).request("0/edit", edit(served, **changes))
    assert (status, said in body.decode(), headers.get_content_type()) == (409, True, "text/plain")
    assert served.json("0/labels")["unsaved"] == []


def test_a_request_is_a_small_json_object(serve, walk):
    served = serve(walk)
    assert {served.request("0/edit", body)[0] for body in (b"", b"[]", b"{", b"\xff")} == {409}
    assert b"JSON object" in served.request("0/edit", b"", {"Content-Length": str(MAX_REQUEST_BYTES + 1)})[1]


def test_the_page_gets_the_samples_and_the_boards_own_decisions(serve, walk):
    served = serve(walk, model=SHANK_MODEL)
    number = served.json("0/open", {})["channels"].index("left_shank_gyro_y")
    values = np.frombuffer(served.request(f"0/channels/{number}")[1], "<f4")
    np.testing.assert_allclose(values, WALK.columns["left_shank_gyro_y"], atol=1e-4)
    said = predicted()
    shown = [(mode, stop - first) for first, stop, mode, _ in served.json("0/decisions")["stretches"]]
    assert shown == runs(each.mode if each.status == "OK" else each.status for each in said)
    confidence = np.frombuffer(served.request("0/model/confidence")[1], "<f4")
    np.testing.assert_allclose(confidence, [each.confidence for each in said], atol=1e-3)


def test_speed_and_slope_get_plots_that_do_not_magnify_noise(serve, walk):
    served = serve(walk, model=ROOT / "models/shank.lmw")
    spans = {panel["title"]: panel["span"] for panel in served.json("0/decisions")["panels"]}
    assert spans == {"confidence": 0, "gait": 0, "speed_m_s": 0.5, "slope_deg": 10}
    assert 0.5 < np.nanmedian(np.frombuffer(served.request("0/model/speed_m_s")[1], "<f4")) < 2


@pytest.mark.parametrize(("label", "expected"), [("LW", []), ("MLW", []), ("", []), ("SA", [[500, 600]])])
def test_a_disagreement_is_a_real_mistake_away_from_a_change(serve, walk, label, expected):
    labels = np.full(len(WALK.time_s), "", object)
    labels[450:650] = label
    write_recording(part_of_walk(walk, slice(None), labels=labels))
    (served := serve(walk, model=SHANK_MODEL)).json("0/decisions")
    found = served.json("0/labels")["disagreements"]
    np.testing.assert_allclose(np.reshape(found, (-1, 2)), np.reshape(expected, (-1, 2)), atol=1)


def test_a_broken_recording_spoils_no_other(serve, walk):
    (broken := walk.with_name("broken.csv")).write_text("hello\n")
    served = serve(broken, walk)
    status, body, _ = served.request("0/open", {})
    assert (status, b"no header row" in body) == (409, True)
    assert len(served.json("1/open", {})["channels"]) == 24


def test_a_recording_with_unsaved_labels_stays_open_and_is_listed(serve, walk):
    served = serve(*[walk] * (MAX_OPEN_RECORDINGS + 2))
    request = edit(served)
    for number in range(1, MAX_OPEN_RECORDINGS + 2):
        served.json(f"{number}/open", {})
        if number == MAX_OPEN_RECORDINGS - 1:
            served.json("0/edit", request)
    assert not served.server.workspace.is_open(1)
    assert 0 in served.json("recordings")["unsaved"]


def test_own_labels_keep_their_order_after_a_restart(serve, walk):
    served = serve(walk)
    for first, mode in ((500, "turn"), (100, "kneel")):
        state = served.json("0/edit", edit(served) | {"first": first, "stop": first + 9, "mode": mode})
    served.json("0/save", edit(served))
    assert [mode["name"] for mode in state["modes"][-2:]] == ["turn", "kneel"]
    assert serve(walk).json("0/labels")["modes"] == state["modes"]


def test_an_offset_is_kept_unless_the_command_gives_a_new_one(serve, walk, video):
    serve(Trial(walk, video)).json("0/offset", {"video": video.name, "offset_s": -1.25})
    assert serve(Trial(walk, video)).json("0/open", {})["offsets"] == [[video.name, -1.25]]
    assert serve(Trial(walk, video, 3.0)).json("0/open", {})["offsets"] == [[video.name, 3.0]]
    (served := serve(Trial(walk, video, 3.0))).json("0/open", {})
    assert "--offset 3, and not -1.25 s" in served.json("0/labels")["notices"][0]
    served.json("0/offset", {"video": video.name, "offset_s": 3.25})
    served = serve(Trial(walk, video, 3.0))
    assert served.json("0/open", {})["offsets"] == [[video.name, 3.25]]
    assert "in place of --offset 3" in served.json("0/labels")["notices"][0]
    assert serve(walk).request("0/offset", {"video": "a", "offset_s": float("nan")})[0] == 409


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--video", "none.mp4"], "there is no video"),
        (["--video", "walk.csv"], "ffmpeg"),
        (["--video", "a.mp4", "--video", "b.mp4"], "one for each recording"),
        (["--offset", "-2.5"], "belongs to a video"),
        (["--model", "thigh"], "use the ready-made model shank"),
    ],
)
def test_the_command_reports_a_mistake_before_it_serves(locomode, tmp_path, monkeypatch, flags, said):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr("socketserver.BaseServer.serve_forever")  # a missed mistake must not hang the test
    shank = {name: values for name, values in WALK.columns.items() if "right_shank" in name}
    write_recording(part_of_walk(Path("walk.csv"), slice(None), columns=shank))
    status, shown, errors = locomode("view", "walk.csv", "--no-browser", *flags)
    assert (status, shown, said in errors) == (1, "", True)


def test_a_wheel_has_the_whole_page_and_no_copy_of_bokeh(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        page = {Path(name).name: wheel.read(name).decode() for name in wheel.namelist() if "/page/" in name}
    library = {"bokeh.min.js", "bokeh-api.min.js"}
    assert page.keys() == routes.page_files().keys() - library
    needed = re.findall(r'(?:src="|href="|from "\./)([\w.-]+)"', "".join(page.values()))
    assert {*needed, "index.html"} == page.keys() | library
