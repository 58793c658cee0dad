"""`convert` on ROS bags. check_ros2.py adds messages that ROS itself has serialised."""

import contextlib
import sqlite3

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from frameworks.bags import ARRIVALS, KINDS, ROWS, STAMPS, TIME, topic, write_bag
from frameworks.leg_motion import BODY
from locomode_host.recordings.importers.formats import ros_bag
from locomode_shared.channels import imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import read_recording


@pytest.fixture
def convert(locomode, tmp_path):
    def run(bag, *flags):
        bag = write_bag(tmp_path / "bag", "mcap", bag) if isinstance(bag, dict) else bag
        flags = flags if "--place" in flags else (*flags, "--place", "right_shank")
        status, _, errors = locomode("convert", bag, "-o", tmp_path / "walk.csv", *flags)
        return None if status else read_recording(tmp_path / "walk.csv"), errors

    return run


def is_the_walk(recording, place="right_shank", time_s=TIME):
    same_values = np.allclose(recording.samples(imu_channels(place)), BODY[:ROWS], atol=1e-3)
    return same_values and np.allclose(recording.time_s, time_s, atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("compressed", [False, True])
def test_each_kind_of_bag_is_read_on_the_time_of_its_stamps(convert, tmp_path, kind, compressed):
    recording, errors = convert(write_bag(tmp_path / "bag", kind, {"/imu": topic()}, compressed))
    assert is_the_walk(recording)
    assert not errors


@pytest.mark.parametrize("kind", ["sqlite3", "mcap"])
def test_a_ros2_bag_may_be_named_by_any_of_its_files(convert, tmp_path, kind):
    folder = write_bag(tmp_path / "bag", kind, {"/imu": topic()}).rename(tmp_path / "Müller #2 at 100%25")
    assert len(files := list(folder.iterdir())) == 2
    assert all(is_the_walk(convert(path)[0]) for path in (folder, *files))


def test_a_split_bag_without_metadata_is_read_in_order(convert, tmp_path):
    (folder := tmp_path / "cut").mkdir()
    for number, messages in ((9, topic()[:30]), (10, topic()[30:])):
        part = write_bag(tmp_path / f"cut_{number}", "sqlite3", {"/imu": messages})
        (part / f"cut_{number}.db3").rename(folder / f"cut_{number}.db3")
    (folder / "cut_10.db3-wal").write_bytes(b"pages")
    recording, errors = convert(folder)
    assert is_the_walk(recording)
    assert "cut_10.db3 was not closed" in errors


def test_topics_are_placed_by_name_and_share_the_bags_clock(convert, tmp_path):
    own_clock = topic(stamps=5 + TIME, arrivals=STAMPS)
    topics = {"/imu": topic(), "/left/imu": own_clock, "/attitude": topic(absent=("acc", "gyro"))}
    recording, errors = convert(topics, "--place", "/imu=right_shank", "--place", "left/imu=left_shank")
    assert np.array_equal(*(recording.samples(imu_channels(f"{side}_shank")) for side in ("left", "right")))
    assert recording.time_s[-1] > 0.56
    assert errors.count("\n") == 1
    assert "/attitude lacks the acceleration" in errors
    expected = "2 devices: /imu, /left/imu; give each its place, as in --place /imu=right_shank"
    assert expected in convert(tmp_path / "bag")[1]


def test_the_example_place_suits_the_topics_name(convert):
    errors = convert({"/left/thigh/imu": topic(), "/right/thigh/imu": topic()})[1]
    assert errors.endswith("--place /left/thigh/imu=left_thigh --place /right/thigh/imu=right_thigh\n")


@pytest.mark.parametrize(
    "stamps",
    [
        0 * STAMPS,
        STAMPS // 1,
        np.minimum(STAMPS, STAMPS[40]),
        np.where((TIME > 0.2) & (TIME < 0.4), STAMPS[20], STAMPS),
        *(STAMPS + jump_s * (TIME > 0.3) for jump_s in (-50, -0.2, 0.2, 50)),
    ],
)
def test_stamps_that_do_not_keep_time_give_way_to_the_arrivals(convert, stamps):
    recording, errors = convert({"/imu": topic(stamps)})
    assert is_the_walk(recording, time_s=ARRIVALS - ARRIVALS[0])
    assert "the times of arrival are used" in errors


def test_a_stamp_that_steps_back_does_not_reorder_the_messages(convert):
    recording, errors = convert({"/imu": topic(STAMPS - 0.015 * (TIME == 0.39))})
    assert is_the_walk(recording)
    assert "step back a little" in errors


def test_a_gap_in_both_the_stamps_and_the_arrivals_is_true(convert):
    recording, errors = convert({"/imu": topic(*(times + 5 * (TIME > 0.3) for times in (STAMPS, ARRIVALS)))})
    assert is_the_walk(recording, time_s=TIME + 5 * (TIME > 0.3))
    assert not errors


@pytest.mark.parametrize("kind", ["sqlite3", "mcap"])
def test_a_topic_is_read_though_the_metadata_gives_it_another_qos(convert, tmp_path, kind):
    metadata = write_bag(tmp_path / "bag", kind, {"/imu": topic()}) / "metadata.yaml"
    times = "".join(
        f"{name}: {{sec: 0, nsec: 0}}, " for name in ("deadline", "lifespan", "liveliness_lease_duration")
    )
    profile = f"{times}history: 1, depth: 5, reliability: 2, durability: 2, liveliness: 1"
    profile += ", avoid_ros_namespace_conventions: false"
    changed = metadata.read_text().replace(
        "offered_qos_profiles: []", f"offered_qos_profiles: '[{{{profile}}}]'"
    )
    assert changed != metadata.read_text()
    metadata.write_text(changed)
    assert is_the_walk(convert(metadata)[0])


def test_repeated_and_overtaken_messages_are_put_right(convert):
    order = [*range(20), 19, 21, 20, *range(22, ROWS)]
    recording, errors = convert(
        {"/imu": topic(STAMPS[order], 1.8e9 + np.arange(1, ROWS + 2) / 100, BODY[order])}
    )
    assert is_the_walk(recording)
    assert "/imu repeats 1 of its messages" in errors


@pytest.mark.parametrize(
    ("topics", "flags", "message"),
    [
        (
            {},
            (),
            "no message of the type sensor_msgs/msg/Imu; record the IMU's topic too. Its topics are: /notes",
        ),
        ({"/imu": []}, (), "no message of the type"),
        ({"/imu": topic(absent=("acc",))}, (), "no linear_acceleration in /imu"),
        ({"/imu": topic(absent=("gyro",))}, (), "has no gyroscope"),
        ({"/imu": topic()}, ("--column", "time=t"), "leave out --column"),
    ],
)
def test_a_bag_without_a_whole_imu_is_refused(convert, topics, flags, message):
    recording, errors = convert(topics, *flags)
    assert not recording
    assert message in errors


def test_too_many_messages_are_refused(convert, monkeypatch):
    monkeypatch.setattr(ros_bag, "MAX_MESSAGES", ROWS - 1)
    assert "over the limit of 59 IMU messages" in convert({"/imu": topic()})[1]


def test_another_database_is_refused(convert, tmp_path):
    with contextlib.closing(sqlite3.connect(path := tmp_path / "other.db")) as database:
        database.execute("create table notes (text)")
    assert "end its name in .db3 or .mcap" in convert(path)[1]
    assert "cannot be read as a bag" in convert(path.rename(tmp_path / "other.db3"))[1]


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_bag_gets_a_message(convert, tmp_path, kind):
    path = write_bag(tmp_path / "bag", kind, {"/imu": topic()[:5]})
    path = path if kind == "ros1" else next(path.glob("bag*"))
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    assert "if its recorder was cut off, repair it" in convert(path)[1]

    @settings(max_examples=30)
    @given(st.integers(16, len(whole) - 1), st.binary(min_size=1, max_size=8))
    def is_read_or_refused(at, noise):
        path.write_bytes(whole[:at] + noise + whole[at + len(noise) :])
        with contextlib.suppress(LocomodeError):
            assert all(device.length <= 5 for device in ros_bag.read(path))

    is_read_or_refused()
