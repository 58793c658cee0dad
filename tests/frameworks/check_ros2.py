"""The daemon and `convert` with the real rclpy. `make test-ros` runs these, with no network but loopback."""

import contextlib
import os
import shlex
import signal
import socket
import sys
import threading
import time
from collections import defaultdict

import numpy as np
import pytest

from frameworks.examples import example, running, wait_until
from frameworks.leg_motion import BODY
from locomode_device import Receiver
from locomode_shared.channels import imu_channels
from locomode_shared.recordings.csv_file import read_recording
from support import BOARD, changes, run_board

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.exit("ROS discovery multicasts; run `make test-ros`, which leaves it only loopback", 1)

import rclpy
from rclpy.duration import Duration
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import Imu
from std_msgs import msg

TOPICS = {"mode": msg.String, "status": msg.String, "confidence": msg.Float32, "phase": msg.Float32}
TOPICS |= {"contact": msg.Int8, "frame": msg.UInt8MultiArray}
STRIDE_TOPICS = ["speed_m_s", "slope_deg", "stride_length_m", "stride_rise_m"]
TOPICS |= dict.fromkeys(STRIDE_TOPICS, msg.Float32)


@pytest.fixture
def node(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")  # shared memory would reach past the namespace
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    yield rclpy.create_node("test")
    rclpy.shutdown()


def imu_message(row, stamp_s):
    message = Imu()
    acc, gyro = message.linear_acceleration, message.angular_velocity
    acc.x, acc.y, acc.z, gyro.x, gyro.y, gyro.z = BODY[row % len(BODY)].tolist()
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(stamp_s * 1e9), 10**9)
    return message


@contextlib.contextmanager
def walking(node, qos=qos_profile_sensor_data):
    """Publishes the walk at 100 Hz. It yields a list of functions that may spoil or, with True, drop each."""
    publisher, done, faults = node.create_publisher(Imu, "/imu/data", qos), threading.Event(), []

    def publish():
        while not done.wait(0.01 - time.time() % 0.01):
            message = imu_message(int(100 * time.time()), time.time())
            if not any(fault(message) for fault in faults):
                publisher.publish(message)

    (thread := threading.Thread(target=publish)).start()
    try:
        yield faults
    finally:
        done.set()
        thread.join()
        node.destroy_publisher(publisher)


class Listener:
    def __init__(self, node, topics=TOPICS, qos=1000):
        self._node, self.heard = node, defaultdict(list)
        for topic in topics:
            node.create_subscription(TOPICS[topic], f"/locomode/{topic}", self._keeper(topic), qos)

    def _keeper(self, topic):
        return lambda message: self.heard[topic].append(message.data)

    def until(self, condition):
        wait_until(condition, lambda: rclpy.spin_once(self._node, timeout_sec=0.05))

    def until_status(self, status):
        self.until(lambda: self.heard["status"][-1:] == [status])


@pytest.fixture
def board(tmp_path, locomode):
    assert locomode("flash", "shank", tmp_path / "board")[0] == 0
    return ["--home", str(tmp_path / "board")]


@pytest.fixture
def daemon(board, tmp_path):
    def start(source="ros2:/imu/data"):
        flags = ["--sensor", f"right_shank={source}", "--output", "ros2:/locomode"]
        return running([*BOARD, "run", *board, *flags], tmp_path / "log.txt")

    return start


def test_the_manuals_examples_run_together(node, tmp_path):
    programs = {"locomode": "locomode_host", "locomode-board": "locomode_device"}
    for name, package in programs.items():
        (tmp_path / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m {package} "$@"\n')
        (tmp_path / name).chmod(0o755)
    environment, shown = os.environ | {"PATH": f"{tmp_path}:{os.defpath}"}, tmp_path / "shown.txt"
    with walking(node), running([sys.executable, "-c", example("ros2.md", "python")], shown):
        with running(["sh", "-ec", example("ros2.md", "sh")], tmp_path / "log.txt", env=environment):
            wait_until(lambda: "STAND\n" in (text := shown.read_text()) and text.endswith("LW\n"))
        wait_until(lambda: shown.read_text().endswith("UNKNOWN\n" * 20))  # the daemon was killed


@pytest.mark.parametrize("qos", [qos_profile_sensor_data, 10], ids=["best effort", "reliable"])
def test_every_topic_is_heard_and_the_last_status_is_stopped(node, daemon, qos):
    listener, receiver = Listener(node), Receiver()
    heard = listener.heard
    with walking(node, qos), daemon() as process:
        listener.until(lambda: len({int(10 * phase) for phase in heard["phase"] if phase >= 0}) == 10)
        listener.until(lambda: set(heard["contact"]) == {-1, 0, 1} and "LW" in heard["mode"])
        listener.until(lambda: all(np.isfinite(heard[topic]).any() for topic in STRIDE_TOPICS))
        process.terminate()
        listener.until_status("STOPPED")
        assert process.wait(30) == 0
    assert 0.5 < max(heard["confidence"]) <= 1
    modes = set()
    for tick, frame in enumerate(heard["frame"]):
        receiver.feed_can(0x120, bytes(frame), tick / 100)
        modes.add(receiver.read(tick / 100).mode)
    assert "LW" in modes


def test_a_best_effort_subscriber_with_a_deadline_hears_the_status(node, daemon):
    qos = QoSProfile(depth=1, reliability=qos_profile_sensor_data.reliability, deadline=Duration(seconds=0.1))
    listener = Listener(node, ["status", "mode"], qos)
    with daemon():
        listener.until_status("SENSOR_LOST")
    assert "OK" not in listener.heard["status"]


def shift_stamp(seconds):
    return lambda message: setattr(message.header.stamp, "sec", message.header.stamp.sec + seconds)


def one_stamp():
    first = []
    return lambda message: first.append(message.header.stamp) or setattr(message.header, "stamp", first[0])


def no_stamp(message):
    message.header.stamp.sec = message.header.stamp.nanosec = 0


def test_each_fault_takes_the_mode_away_until_it_ends(node, daemon, tmp_path):
    listener = Listener(node, ["status"])
    with walking(node) as faults, daemon():
        for fault, status in (
            (lambda message: True, "SENSOR_LOST"),
            (shift_stamp(-1), "SENSOR_LOST"),
            (one_stamp(), "SENSOR_LOST"),
            (shift_stamp(1), "SENSOR_FAULT"),
            (no_stamp, "SENSOR_FAULT"),
            (lambda message: message.angular_velocity_covariance.put(0, -1), "SENSOR_FAULT"),
            (lambda message: setattr(message.linear_acceleration, "x", float("nan")), "SENSOR_FAULT"),
        ):
            listener.until_status("OK")
            faults.append(fault)
            listener.until_status(status)
            listener.heard.clear()
            listener.until(lambda: len(listener.heard["status"]) >= 200)
            assert changes(listener.heard["status"])[-1] == status
            assert "OK" not in listener.heard["status"]
            faults.clear()
    assert "s ago was dropped" in (tmp_path / "log.txt").read_text()


def test_a_second_publisher_is_a_fault_and_a_new_one_is_not(node, daemon, tmp_path):
    listener = Listener(node, ["status"])
    with daemon():
        with walking(node):
            listener.until_status("OK")
            with walking(node):
                listener.until_status("SENSOR_FAULT")
        with walking(node):
            listener.until_status("OK")
    assert "several IMUs publish on this topic" in (tmp_path / "log.txt").read_text()


def test_messages_without_stamps_work_on_request(node, daemon):
    listener = Listener(node, ["mode"])
    with walking(node) as faults:
        faults.append(no_stamp)
        with daemon("ros2:/imu/data?stamps=0") as process:
            listener.until(lambda: "LW" in listener.heard["mode"])
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0


def test_doctor_measures_a_topic_and_explains_the_wrong_ones(node, board):
    node.create_publisher(msg.String, "/text", 1)
    sensors = ["right_shank=ros2:/imu/data", "left_shank=ros2:/imu", "trunk=ros2:/text"]
    with walking(node):
        flags = [word for sensor in sensors for word in ("--sensor", sensor)]
        shown = run_board("doctor", *board, *flags, "--output", "ros2:/locomode").stdout
    assert "ros2:/imu/data gives right_shank_" in shown
    assert "or use one of /imu/data" in shown
    assert "the topic carries std_msgs/msg/String" in shown
    assert "ros2:/locomode took 30 frames" in shown


@pytest.mark.parametrize("storage", rosbag2.StoragePlugin)
def test_a_bag_of_messages_that_ros_serialised_converts(tmp_path, locomode, storage):
    with rosbag2.Writer(bag := tmp_path / "bag", version=9, storage_plugin=storage) as writer:
        topic = writer.add_connection("/imu", "sensor_msgs/msg/Imu", typestore=get_typestore(Stores.LATEST))
        for row in range(500):
            stamp_s = 1.8e9 + row / 100
            writer.write(topic, round(1e9 * stamp_s), serialize_message(imu_message(row, stamp_s)))
    assert locomode("convert", bag, "-o", tmp_path / "walk.csv", "--place", "trunk")[::2] == (0, "")
    samples = read_recording(tmp_path / "walk.csv").samples(imu_channels("trunk"))
    assert samples == pytest.approx(BODY[:500], abs=1e-3)
