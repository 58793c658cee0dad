"""The ROS 2 sensor and output, on a stand-in for rclpy. test_contract.py holds the sensor to more."""

import math
import shutil
import sys

import pytest

from frameworks.ros_stand_in import EPOCH_S, Network
from locomode_device import LocomodeError, Receiver
from locomode_device.daemon.assembly import require_own_devices
from locomode_device.libraries import require_libraries
from locomode_device.outputs import make_link
from locomode_device.sensors import make_sensor
from support import FORMAT_1, ROOT, altered_model, changes, clock_in_gyro, measured_at


@pytest.fixture
def ros(rig, monkeypatch):
    return Network(rig, monkeypatch)


@pytest.mark.parametrize(
    ("name", "value", "status", "message"),
    [
        ("stamp", lambda time_s: 0, "SENSOR_FAULT", "no time stamp; set header.stamp, or add ?stamps=0"),
        ("stamp", lambda time_s: EPOCH_S + time_s + 0.5, "SENSOR_FAULT", "s in the future; synchronise"),
        ("stamp", lambda time_s: EPOCH_S + time_s - 0.5, "SENSOR_LOST", "s ago was dropped"),
        ("stamp", lambda time_s: time_s, "SENSOR_LOST", "s ago was dropped"),
        ("stamp", lambda time_s: EPOCH_S + 2, "SENSOR_LOST", "no later than the one before"),
        ("gyro_covariance", -1, "SENSOR_FAULT", "no angular_velocity (the covariance starts with -1)"),
        ("acc_covariance", -1, "SENSOR_FAULT", "no linear_acceleration"),
    ],
)
def test_bad_messages_give_no_mode_until_they_end(rig, ros, caplog, name, value, status, message):
    rig.set_during(2, 3, ros.attach().device, name, value)
    rig.run(5.5)
    assert rig.statuses(1.9, 2) == ["OK"]
    assert rig.statuses(2.11, 3) == [status]
    assert message in caplog.text
    assert rig.statuses(5.3) == ["OK", "STOPPED"]
    assert not ros.subscriptions


def test_a_message_that_comes_twice_counts_once(rig, ros):
    ros.attach().device.corruption = 0.5
    assert rig.run(3).statuses() == ["STARTING", "OK", "STOPPED"]
    assert rig.feeds[0].rate_hz == pytest.approx(100, abs=1)


@pytest.mark.parametrize(("query", "pace"), [("", 1.25), ("", 1000), ("?stamps=0", 2.6), ("?stamps=0", 1000)])
def test_a_backlog_is_not_taken_for_the_present(rig, ros, query, pace):
    imu, ages = ros.attach(query=query, motion=clock_in_gyro).device, []
    imu.most_at_once = pace
    rig.set_during(2, 2.6, imu, "delayed", True)

    def note_age(report):
        if report.frame.status == "OK":
            ages.append(report.made_at - measured_at(rig.daemon.models.active.recognizer.chain.record.sample))

    rig.sinks.append(note_age)
    assert rig.run(7).statuses(6.5) == ["OK", "STOPPED"]
    assert max(ages) < 0.11


def test_the_frame_tells_the_age_by_the_stamp(rig, ros):
    ros.attach().device.stamp = lambda time_s: EPOCH_S + time_s - 0.05
    assert rig.run(2).statuses() == ["STARTING", "OK", "STOPPED"]
    assert all(50 <= 2 * report.frame.age <= 72 for report in rig.between(1.5, 2))


@pytest.mark.parametrize(("rate_hz", "status"), [(10, "SENSOR_FAULT"), (50, "OK"), (400, "OK")])
def test_other_rates(rig, ros, rate_hz, status):
    ros.attach(query="?age_limit_ms=200").device.rate_hz = rate_hz
    assert rig.run(2.5).statuses(1.5) == [status, "STOPPED"]


def test_without_stamps_the_time_of_arrival_counts(rig, ros):
    ros.attach(query="?stamps=0").device.stamp = lambda time_s: 0
    assert rig.run(5).modes(2, 4.9) == ["STAND", "LW"]


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_it_goes_on_after_the_system_clock_is_set(rig, ros, step_s):
    imu = ros.attach().device
    imu.stamp = lambda time_s: EPOCH_S + ros.clock_step_s + time_s
    rig.at(2.005, lambda: setattr(ros, "clock_step_s", step_s))
    assert rig.run(3).statuses() == ["STARTING", "OK", "STOPPED"]


@pytest.mark.parametrize("tells_sender", [True, False])
def test_two_imus_on_one_topic_are_a_fault(rig, ros, caplog, tells_sender):
    first, second = ros.attach().device, ros.publish("/right_shank/imu", place="left_shank")
    if not tells_sender:
        first.info, second.info, second.frame_id = {}, {}, "left_imu"
    assert rig.run(3).statuses(0.1) == ["SENSOR_FAULT", "STOPPED"]
    assert "several IMUs publish on this topic" in caplog.text


def test_a_publisher_that_is_replaced_is_no_fault(rig, ros):
    imu = ros.attach().device
    rig.at(2, lambda: setattr(imu, "info", {"publisher_gid": "another"}))
    assert rig.run(3).statuses() == ["STARTING", "OK", "STOPPED"]


@pytest.mark.parametrize(
    ("topic", "fields", "message"),
    [
        ("/imu", {"is_running": False}, "the same ROS_DOMAIN_ID"),
        ("/imu", {"silent": True}, "its publisher sends no messages"),
        ("/imu", {"type": "geometry_msgs/msg/Vector3"}, "the topic carries geometry_msgs/msg/Vector3"),
        ("/imu/data", {}, "or use one of /imu/data\n"),
    ],
)
def test_silence_is_explained(rig, ros, caplog, topic, fields, message):
    vars(ros.publish(topic)).update(fields)
    rig.add(make_sensor("right_shank", "ros2:imu"))
    assert rig.run(5).statuses(1.1) == ["SENSOR_LOST", "STOPPED"]
    assert message in caplog.text


@pytest.mark.parametrize("text", ["ros2:", "ros2:/", "ros2:/imu data", "ros2:/1st", "ros2:/a//b", "ros2:~/é"])
def test_a_bad_topic_name_is_refused(text):
    for make in (make_link, lambda text: make_sensor("trunk", text)):
        with pytest.raises(LocomodeError, match="as in ros2:/"):
            make(text)


def test_two_places_or_two_outputs_cannot_share_a_topic():
    with pytest.raises(LocomodeError, match="both use"):
        require_own_devices([make_sensor("left_shank", "ros2:/imu"), make_sensor("trunk", "ros2:imu/")], {})
    with pytest.raises(LocomodeError, match="both use"):
        require_own_devices([], {text: make_link(text) for text in ("ros2:/leg", "ros2:/leg?id=0x121")})


def test_without_ros_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    for part in (make_link("ros2:/leg"), make_sensor("trunk", "ros2:/imu").driver):
        with pytest.raises(LocomodeError, match=r"needs the Python module rclpy; install ROS 2.*setup\.bash"):
            require_libraries(part.libraries, "ros2:/leg")


def test_each_tick_is_published_on_every_topic(rig, ros):
    altered_model(rig.home / "current.lmw", FORMAT_1 / "gait.lmw", provenance={"simulated": False})
    rig.unplug_during(6, 7, ros.attach())
    rig.add_output("ros2:/leg?id=0x121")
    reports, heard, receiver = rig.run(7).reports, ros.heard, Receiver(0x121)
    assert changes(heard["/leg/status"]) == ["STARTING", "OK", "SENSOR_LOST", "STOPPED"]
    assert changes(heard["/leg/mode"]) == ["UNKNOWN", "STAND", "LW", "UNKNOWN"]
    assert heard["/leg/confidence"] == [report.result.confidence for report in reports]
    gaits = [report.result.gait or (math.nan, -1) for report in reports]
    assert heard["/leg/phase"] == pytest.approx([phase for phase, _ in gaits], nan_ok=True)
    assert heard["/leg/contact"] == [contact for _, contact in gaits]
    assert set(heard["/leg/contact"]) == {-1, 0, 1}
    received = []
    for report, frame in zip(reports, heard["/leg/frame"], strict=True):
        receiver.feed_can(0x121, bytes(frame), report.time_s)
        received.append(receiver.read(report.time_s).mode)
    assert received == heard["/leg/mode"]
    assert not ros.publishers


def test_strides_are_published_and_a_replays_only_on_a_bench(rig, ros):
    shutil.copy(ROOT / "models/shank.lmw", rig.home / "current.lmw")
    rig.add_replay()
    rig.add_output("ros2:/leg")
    rig.add_output("ros2:/bench?on_bench=1")
    strides = [report.result.stride for report in rig.run(8).reports]
    assert any(strides)
    for index, topic in enumerate(["speed_m_s", "slope_deg", "stride_length_m", "stride_rise_m"]):
        expected = [stride[index] if stride else math.nan for stride in strides]
        assert ros.heard[f"/bench/{topic}"] == pytest.approx(expected, nan_ok=True)
        assert set(map(math.isnan, ros.heard[f"/leg/{topic}"])) == {True}


def test_a_replay_gives_a_mode_only_on_a_bench(rig, ros, caplog):
    shutil.copy(FORMAT_1 / "gait.lmw", rig.home / "current.lmw")
    rig.add_replay()
    rig.add_output("ros2:/leg")
    rig.add_output("ros2:/bench?on_bench=1")
    rig.run(6)
    assert changes(ros.heard["/leg/status"]) == ["STARTING", "NOT_LIVE", "STOPPED"]
    assert (set(ros.heard["/leg/mode"]), set(ros.heard["/leg/contact"])) == ({"UNKNOWN"}, {-1})
    assert caplog.text.count("add ?on_bench=1") == 1
    assert changes(ros.heard["/bench/mode"]) == ["UNKNOWN", "STAND", "LW", "UNKNOWN"]
    assert 1 in ros.heard["/bench/contact"]
