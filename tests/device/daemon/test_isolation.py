"""Whatever blocks holds up nothing else. Real threads, with no assumption about their speed."""

import threading

from locomode_device.clock import MonotonicClock
from locomode_device.sampling.feed import Feed
from locomode_device.sensors import Sensor
from locomode_device.sensors.driver import Driver
from support import predicted


def test_a_sensor_that_hangs_in_its_connect_costs_no_frame(rig):
    entered, released = threading.Event(), threading.Event()

    class Hanging(Driver):
        channels = ("trunk_angle",)

        def stream(self, now, faults):
            entered.set()
            released.wait()
            while True:
                yield ()

    rig.add_replay()
    rig.feeds.append(Feed(Sensor("trunk", "hanging", Hanging()), MonotonicClock()))
    entered.wait()
    rig.at(11.9, released.set)
    assert [report.result.decision for report in rig.run().reports[:-1]] == predicted()
    assert rig.feeds[1].status == "SENSOR_LOST"


def test_a_sensor_that_fails_for_ten_minutes_is_summarised(rig, caplog):
    rig.unplug_during(3, 603, rig.attach("mpu6050"))
    assert rig.run(608).kept_pace()
    warnings = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert len(warnings) <= 12
    assert " times in 6" in warnings[-1]
    assert rig.statuses(607) == ["OK", "STOPPED"]
