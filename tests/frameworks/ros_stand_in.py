"""Stands in for rclpy on a simulated clock, with no network. check_ros2.py tries the real one."""

import contextlib
import math
import struct
import sys
from collections import defaultdict, deque
from types import SimpleNamespace as Fields

from locomode_device.ros import node
from locomode_device.sensors import make_sensor, ros2_topic
from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_host.emulators.sensors.transmitter import Transmitter
from locomode_host.emulators.workbench import Emulated
from support import WALK

EPOCH_S = 1.8e9
_ROW = struct.Struct("7d")


class ImuNode(Transmitter):
    """Publishes an IMU, and stamps each message when it is measured. Set attributes to inject faults."""

    def __init__(self, motion, now):
        super().__init__(motion, now, rate_hz=100)
        self.stamp = lambda time_s: EPOCH_S + time_s
        self.gyro_covariance = self.acc_covariance = 0.0
        self.frame_id, self.info = "imu", {"publisher_gid": id(self)}
        self.type, self.is_running = "sensor_msgs/msg/Imu", True

    def encode(self, values):
        return _ROW.pack(self._sampled_at, *values)

    def corrupt(self, data):
        return data * 2

    def messages(self):
        for time_s, ax, ay, az, wx, wy, wz in _ROW.iter_unpack(self.deliver()):
            fraction, whole = math.modf(self.stamp(time_s))
            yield Fields(
                header=Fields(
                    stamp=Fields(sec=int(whole), nanosec=int(1e9 * fraction)), frame_id=self.frame_id
                ),
                linear_acceleration=Fields(x=ax, y=ay, z=az),
                linear_acceleration_covariance=[self.acc_covariance] * 9,
                angular_velocity=Fields(x=wx, y=wy, z=wz),
                angular_velocity_covariance=[self.gyro_covariance] * 9,
            )


class _Subscription(contextlib.nullcontext):
    def __init__(self, msg_type, topic, depth):
        super().__init__()
        self.handle, self.msg_type, self.topic, self.waiting = self, msg_type, topic, deque(maxlen=depth)

    def take_message(self, msg_type, raw):
        return self.waiting.popleft() if self.waiting else None


class Network:
    """Plays locomode's node. `heard` has what locomode published, by topic."""

    def __init__(self, rig, monkeypatch):
        self._rig, self._imus, self.subscriptions, self.publishers = rig, [], [], []
        self.heard, self.clock_step_s = defaultdict(list), 0.0
        types = dict.fromkeys(("String", "Float32", "Int8", "UInt8MultiArray"), Fields)
        for name, module in {
            "rclpy": Fields(),
            "rclpy.duration": Fields(Duration=Fields),
            "rclpy.qos": Fields(QoSProfile=Fields, ReliabilityPolicy=Fields(BEST_EFFORT=2)),
            "sensor_msgs.msg": Fields(Imu=Fields),
            "std_msgs": Fields(msg=Fields(**types)),
            "std_msgs.msg": Fields(**types),
        }.items():
            monkeypatch.setitem(sys.modules, name, module)
        monkeypatch.setattr(node, "_make_node", lambda: self)
        now = rig.clock.now
        monkeypatch.setattr(ros2_topic, "read_clocks", lambda: (now(), EPOCH_S + self.clock_step_s + now()))
        rig.clock.every(0.01, self._deliver, 0.007)

    def publish(self, topic, motion=None, place="right_shank"):
        self._imus.append(
            (topic, imu := ImuNode(motion or recorded_motion(WALK, place), self._rig.clock.now))
        )
        return imu

    def attach(self, place="right_shank", query="", motion=None):
        """As `Rig.attach` does for a sensor on a wire."""
        imu = self.publish(f"/{place}/imu", motion, place)
        self._rig.add(make_sensor(place, (source := f"ros2:/{place}/imu") + query))
        return Emulated(source, imu, self, lambda plugged: setattr(imu, "is_running", plugged))

    def _deliver(self):
        for topic, imu in self._imus:
            messages = [(message, imu.info) for message in imu.messages()]
            for subscription in self.subscriptions:
                if subscription.topic == topic and imu.is_running and imu.type.endswith("/Imu"):
                    subscription.waiting.extend(messages)

    def create_subscription(self, msg_type, topic, callback, qos):
        self.subscriptions.append(_Subscription(msg_type, topic, qos.depth))
        return self.subscriptions[-1]

    def destroy_subscription(self, subscription):
        self.subscriptions.remove(subscription)

    def create_publisher(self, msg_type, topic, qos):
        self.publishers.append(topic)
        return Fields(
            msg_type=msg_type, topic=topic, publish=lambda sent: self.heard[topic].append(sent.data)
        )

    def destroy_publisher(self, publisher):
        self.publishers.remove(publisher.topic)

    def get_publishers_info_by_topic(self, name):
        return [Fields(topic_type=imu.type) for topic, imu in self._imus if topic == name and imu.is_running]

    def get_topic_names_and_types(self):
        own = [(subscription.topic, ["sensor_msgs/msg/Imu"]) for subscription in self.subscriptions]
        return own + [(topic, [imu.type]) for topic, imu in self._imus if imu.is_running]
