"""`ros2:NAMESPACE`: each decision as standard messages, on the topics under that name."""

import contextlib
import logging
import math
from typing import Any

from locomode_device.address import Address
from locomode_device.outputs.link import Link, Report
from locomode_device.ros.node import shared_node, topic_name
from locomode_shared.modes import Status
from locomode_shared.wire.frame import DEFAULT_ID, MAX_ID, encode_frame
from locomode_shared.wire.receiver import TIMEOUT_S
from locomode_shared.wire.result import COLUMNS, Result

log = logging.getLogger(__name__)

# For each type of column: its type in std_msgs, the type of that message's data, and the data where absent.
_MESSAGES: dict[type, tuple[str, type, object]] = {
    str: ("String", str, ""),
    Status: ("String", str, ""),
    float: ("Float32", float, math.nan),
    int: ("Int32", int, -1),
    bool: ("Int8", int, -1),
}
# The status is published first, so that a subscriber has it when the mode comes.
_TOPICS = {"status": ""} | {column.name: _MESSAGES[column.type][0] for column in COLUMNS}
_TOPICS["frame"] = "UInt8MultiArray"


class Ros2Link(Link):
    libraries = ("rclpy", "std_msgs.msg")
    advice = "check that `ros2 topic list` works in this shell"

    def __init__(self, address: Address) -> None:
        self._name, self._namespace = address.text, topic_name(address, "/locomode")
        self.device = f"{self._namespace}/mode"  # so that two outputs cannot share their topics
        self._frame_id = address.integer("id", DEFAULT_ID, 0, MAX_ID)
        self._on_bench = address.integer("on_bench", 0, 0, 1)
        self._has_warned = False

    def open(self) -> None:
        from rclpy.duration import Duration
        from rclpy.qos import QoSProfile
        from std_msgs import msg

        self._node, self._timeout = shared_node(), Duration(seconds=TIMEOUT_S)
        # Reliable suits every subscriber. With a depth of 1, a new message replaces one that still waits.
        qos = QoSProfile(depth=1, deadline=self._timeout)
        self._publishers: dict[str, Any] = {
            topic: self._node.create_publisher(getattr(msg, kind), f"{self._namespace}/{topic}", qos)
            for topic, kind in _TOPICS.items()
        }

    def send(self, report: Report) -> None:
        data = self._data_by_topic(report)
        for topic, publisher in self._publishers.items():
            publisher.publish(publisher.msg_type(data=data[topic]))

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the last status is STOPPED, and should arrive if it can
            self._publishers["status"].wait_for_all_acked(self._timeout)
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def _data_by_topic(self, report: Report) -> dict[str, object]:
        # A subscriber to the mode alone has no receiver that would refuse a replay for it.
        is_held_back = report.result.status is Status.OK and not (report.frame.live or self._on_bench)
        result = Result() if is_held_back else report.result
        data: dict[str, object] = {"frame": list(encode_frame(report.frame, self._frame_id))}
        for column in COLUMNS:
            _, convert, absent = _MESSAGES[column.type]
            data[column.name] = absent if (value := getattr(result, column.name)) is None else convert(value)
        if is_held_back:
            data["status"] = "NOT_LIVE"
            self._warn_not_live()
        return data

    def _warn_not_live(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "%s: the mode is held back, because it comes from a replay or from simulated data; "
                "if nobody wears the leg, add ?on_bench=1",
                self._name,
            )
