"""`ros2:TOPIC`: `sensor_msgs/Imu` messages from a ROS 2 topic."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

from locomode_device.address import Address
from locomode_device.clock import monotonic
from locomode_device.fault_log import FaultLog
from locomode_device.ros.imu_message import IMU_TYPE, absent_fields, imu_values, stamp_s
from locomode_device.ros.node import shared_node, topic_name
from locomode_device.sensors.driver import Driver, Polled, Sample, SensorFaultError, SensorLostError
from locomode_device.sensors.sample_clock import SampleClock
from locomode_shared.channels import imu_channels
from locomode_shared.timing import MIN_SENSOR_RATE_HZ, TICK_S

# A publisher's clock that is ahead makes its messages look newer than they are. This much is accepted.
MAX_AHEAD_S = 0.02
_CLOCK_ADVICE = "synchronise the publisher's clock with this one, or add ?stamps=0"
# If the first announcements are missed, Fast DDS takes up to its period of 3 s to find a publisher.
_SILENT_FOR_S = 4.0
# Enough for 2 kHz over the default age limit. ROS drops the oldest messages beyond it.
_QUEUE_DEPTH = 200


def read_clocks() -> tuple[float, float]:
    """The time now, on the board's monotonic clock and on the system clock that ROS stamps with."""
    return monotonic(), time.time()


class StampClock:
    """Makes samples of the messages that are recent and newer than the last, and drops the others."""

    def __init__(self, age_limit_s: float, faults: FaultLog) -> None:
        self._limit_s, self._faults = age_limit_s, faults
        self._last_stamp_s = self._newest_s = -math.inf

    def stamp(
        self, rows: Sequence[Sequence[float]], stamps: Sequence[float], now: float, system_now: float
    ) -> list[Sample]:
        """`stamps` and `system_now` are on the system clock. `now` is the same moment on the board's."""
        samples, too_old_s = [], 0.0
        for row, stamp in zip(rows, stamps, strict=True):
            age_s, step_s = system_now - stamp, stamp - self._last_stamp_s
            if not stamp:
                raise SensorFaultError("its messages have no time stamp; set header.stamp, or add ?stamps=0")
            if age_s < -MAX_AHEAD_S:
                raise SensorFaultError(f"its stamps are {-age_s:.3f} s in the future; {_CLOCK_ADVICE}")
            # A recent stamp can lie further back than this only if the system clock was set back.
            if -(self._limit_s + MAX_AHEAD_S) < step_s <= 0:
                problem = "a message that is stamped no later than the one before was dropped"
                self._faults.report("repeated_messages", f"{problem}; give each its own stamp", now)
            elif age_s >= self._limit_s:
                too_old_s = age_s
            else:
                self._last_stamp_s, self._newest_s = stamp, max(now - max(age_s, 0.0), self._newest_s)
                period_s = step_s if 0 < step_s <= 1 / MIN_SENSOR_RATE_HZ else TICK_S
                samples.append(Sample(self._newest_s, self._newest_s + period_s, row))
        # Old messages that come with recent ones have only waited for this process, as at its start.
        if too_old_s and not samples:
            problem = f"a message that is stamped {too_old_s:.3f} s ago was dropped"
            self._faults.report("old_messages", f"{problem}; if it was not late, {_CLOCK_ADVICE}", now)
        return samples


class Ros2Topic(Driver):
    libraries = ("rclpy", "sensor_msgs.msg")
    rate_advice = "raise the publisher's rate"

    def __init__(self, place: str, address: Address) -> None:
        # As a `device`, the topic cannot be given to two places.
        self.device = self._topic = topic_name(address, "/imu/data")
        self.channels = imu_channels(place)
        self._uses_stamps = address.integer("stamps", 1, 0, 1)
        self._arrival_clock: SampleClock | None = None

    def stream(self, now: float, faults: FaultLog) -> Polled[None]:
        from rclpy.qos import QoSProfile, ReliabilityPolicy
        from sensor_msgs.msg import Imu

        node, publishers = shared_node(), _Publishers()
        stamp_clock = StampClock(self.age_limit_s, faults)
        self._arrival_clock = arrival_clock = self._arrival_clock or SampleClock(self.age_limit_s, faults)
        # A best-effort subscription hears reliable publishers too, and never waits for a lost message.
        qos = QoSProfile(depth=_QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        subscription = node.create_subscription(Imu, self._topic, lambda message: None, qos)
        try:
            now = received_at = yield ()
            while now - received_at <= _SILENT_FOR_S:
                rows, stamps = [], []
                for message, info in _waiting_messages(subscription):
                    _require_both_sensors(message)
                    publishers.require_one(message, info)
                    rows.append(imu_values(message))
                    stamps.append(stamp_s(message))
                if rows:
                    received_at = now
                if self._uses_stamps:
                    now = yield stamp_clock.stamp(rows, stamps, *read_clocks())
                else:
                    now = yield arrival_clock.stamp(rows, now)
            raise SensorLostError(self._explain_silence(node))
        finally:
            node.destroy_subscription(subscription)

    def _explain_silence(self, node: Any) -> str:
        if types := {each.topic_type for each in node.get_publishers_info_by_topic(self._topic)}:
            if IMU_TYPE in types:
                return "its publisher sends no messages; check the IMU and its node"
            return f"the topic carries {', '.join(sorted(types))}; name one that carries {IMU_TYPE}"
        imu_topics = [name for name, its_types in node.get_topic_names_and_types() if IMU_TYPE in its_types]
        if others := sorted(name for name in imu_topics if node.get_publishers_info_by_topic(name)):
            return f"nobody publishes this topic; start its node, or use one of {', '.join(others)}"
        return "nobody publishes this topic; start its node, and check that both have the same ROS_DOMAIN_ID"


def _waiting_messages(subscription: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Takes messages as rclpy's executors do. One of those would belong to a single thread, and cost more."""
    with subscription.handle:
        for _ in range(_QUEUE_DEPTH):
            if not (taken := subscription.handle.take_message(subscription.msg_type, False)):
                return
            yield taken


def _require_both_sensors(message: Any) -> None:
    if absent := absent_fields(message):
        raise SensorFaultError(
            f"its messages have no {' and no '.join(absent)} (the covariance starts with -1); "
            "use a topic with the raw readings, often called imu/data_raw"
        )


class _Publishers:
    """Notices two IMUs on one topic, whose samples would mix. A node that is restarted is no fault."""

    def __init__(self) -> None:
        self._current: object = None
        self._previous: object = None

    def require_one(self, message: Any, info: dict[str, Any]) -> None:
        # Older versions of rclpy do not tell who sent a message. There, only the frame tells IMUs apart.
        sender = info.get("publisher_gid"), message.header.frame_id
        if sender == self._previous:
            raise SensorFaultError("several IMUs publish on this topic; remap each to a topic of its own")
        if sender != self._current:
            self._previous, self._current = self._current, sender
