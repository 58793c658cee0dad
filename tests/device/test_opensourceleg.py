"""The adapter for opensourceleg, on stand-ins. check_opensourceleg.py tries the real package."""

import dataclasses

import numpy as np
import pytest

from frameworks.leg_motion import AXES, BODY, CHIP, DEPHY_NAMES, IMU_NAMES, MICROSTRAIN, MICROSTRAIN_NAMES
from locomode_device import LocomodeError, OpenSourceLegRecognizer, Recognizer
from locomode_device.opensourceleg import recognizer
from locomode_shared.channels import imu_channels
from support import FORMAT_1, LEGS_MODEL, PLACES, SHANK_MODEL, WALK, changes

GAIT_MODEL = FORMAT_1 / "gait.lmw"


class Imu:
    is_streaming, is_offline = True, False

    def __init__(self, rows=BODY, names=IMU_NAMES):
        self._rows, self._names = rows, names
        self.update(0)

    def update(self, time_s):
        vars(self).update(zip(self._names, self._rows[int(100 * time_s + 1e-6)].tolist(), strict=True))


class LordMicrostrainIMU(Imu):
    gyro_x = gyro_y = gyro_z = max_packets = 0

    def __init__(self):
        super().__init__(MICROSTRAIN, MICROSTRAIN_NAMES)


class BHI260AP(Imu):
    """Each of its two sensors reads zeros unless it has sampled since the last update."""

    def __init__(self, rows=BODY, delays_s=(0, 0)):
        self._delays_s, self._last_rows = np.repeat(delays_s, 3), -1
        super().__init__(rows)

    def update(self, time_s):
        rows = (100 * (time_s - self._delays_s) + 1e-6).astype(int)
        values, self._last_rows = self._rows[rows, range(6)] * (rows != self._last_rows), rows
        vars(self).update(zip(self._names, values.tolist(), strict=True))


def loop(leg, imus, start=0, stop=6, rate_hz=100):
    """The decision and the gait of each cycle."""
    results = []
    for time_s in np.arange(round(start * rate_hz), round(stop * rate_hz)) / rate_hz:
        for imu in imus:
            imu.update(time_s)
        results.append((leg.update(time_s), leg.gait))
    return results


def modes(results):
    return changes(decision.mode for decision, _ in results)


@pytest.mark.parametrize("make", [lambda: Imu(CHIP), lambda: Imu(CHIP, DEPHY_NAMES), LordMicrostrainIMU])
def test_each_kind_of_imu_gives_what_the_recognizer_gives(make):
    leg = OpenSourceLegRecognizer(GAIT_MODEL, {"right_shank": (imu := make())}, axes={"right_shank": AXES})
    reference, results = Recognizer.load(GAIT_MODEL), loop(leg, [imu])
    for (decision, gait), sample in zip(results, BODY, strict=False):
        assert decision == pytest.approx(reference.step(sample), abs=1e-4)
        assert gait == (reference.gait and pytest.approx(reference.gait, abs=1e-4))
    assert modes(results) == ["UNKNOWN", "STAND", "LW"]
    assert results[-1][1]


def test_it_gives_the_recognizers_stride_until_a_fault():
    leg = OpenSourceLegRecognizer("shank", {"right_shank": (imu := Imu())})
    reference = Recognizer.load("shank")
    loop(leg, [imu], stop=7.5)
    for sample in BODY[:750]:
        reference.step(sample)
    assert reference.stride
    assert leg.stride == pytest.approx(reference.stride, abs=1e-4)
    imu.is_offline = True
    loop(leg, [imu], 7.5, 7.7)
    assert leg.stride is None


@pytest.mark.parametrize("rate_hz", [30, 50, 130, 200, 1000])
def test_the_loop_may_run_at_another_rate(rate_hz):
    leg = OpenSourceLegRecognizer(SHANK_MODEL, {"right_shank": (imu := Imu())})
    assert modes(loop(leg, [imu], rate_hz=rate_hz)) == ["UNKNOWN", "STAND", "LW"]


@pytest.mark.parametrize("rate_hz", [50, 130, 500])
def test_zeros_between_samples_are_no_samples_even_if_the_two_sensors_are_out_of_step(rate_hz):
    imu = BHI260AP(CHIP, delays_s=(0, 0.004))
    leg = OpenSourceLegRecognizer(SHANK_MODEL, {"right_shank": imu}, axes={"right_shank": AXES})
    assert modes(loop(leg, [imu], rate_hz=rate_hz)) == ["UNKNOWN", "STAND", "LW"]


def test_imus_that_never_have_a_sample_in_the_same_cycle_give_a_mode_until_one_stops():
    imus = {
        place: BHI260AP(WALK.samples(imu_channels(place)), [0.005 * (number % 2)] * 2)
        for number, place in enumerate(PLACES)
    }
    leg = OpenSourceLegRecognizer(LEGS_MODEL, imus)
    assert modes(loop(leg, imus.values(), stop=2, rate_hz=200)) == ["UNKNOWN", "STAND"]
    imus[PLACES[1]]._rows = 0 * BODY
    assert {decision.status for decision, _ in loop(leg, imus.values(), 2, 2.3, 200)[20:]} == {"SENSOR_FAULT"}
    assert leg.problem.startswith(f"{PLACES[1]} reads zeros")


def test_another_class_may_read_no_rate_at_rest_but_never_no_acceleration():
    rows = BODY.copy()
    rows[50:, 3:] = rows[200:] = 0
    leg = OpenSourceLegRecognizer(SHANK_MODEL, {"right_shank": (imu := Imu(rows))})
    statuses = changes(decision.status for decision, _ in loop(leg, [imu], stop=2.2))
    assert statuses == ["STARTING", "OK", "SENSOR_FAULT"]


def test_a_loop_under_20_hz_gets_a_message():
    leg = OpenSourceLegRecognizer(SHANK_MODEL, {"right_shank": (imu := Imu())})
    assert modes(loop(leg, [imu], rate_hz=12)) == ["UNKNOWN"]
    assert "too slow for gait" in leg.problem


def test_it_reads_the_clock_itself_and_notices_a_stall(monkeypatch):
    leg = OpenSourceLegRecognizer(SHANK_MODEL, {"right_shank": (imu := Imu())})
    assert loop(leg, [imu], stop=2)[-1][0].status == "OK"
    monkeypatch.setattr(recognizer, "monotonic", lambda: 2.49)
    assert (leg.update().status, leg.problem) == ("SENSOR_LOST", "update was not called for 500 ms")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("update", lambda time_s: None, "right_shank is frozen: it repeats one sample; call its update()"),
        ("is_streaming", False, "right_shank is not streaming; call its start()"),
        ("is_offline", True, "right_shank is offline"),
        ("max_packets", 1, "with max_packets=0"),
        ("_rows", np.full(MICROSTRAIN.shape, None), "right_shank cannot be read (TypeError"),
        ("_rows", np.full(MICROSTRAIN.shape, np.inf), "right_shank reads NaN or infinity"),
    ],
)
def test_a_fault_gets_one_message_and_no_mode_until_it_ends(caplog, name, value, message):
    leg = OpenSourceLegRecognizer(
        GAIT_MODEL, {"right_shank": (imu := LordMicrostrainIMU())}, axes={"right_shank": AXES}
    )
    loop(leg, [imu], stop=5)
    before = getattr(imu, name)
    setattr(imu, name, value)
    assert {(decision.mode, gait) for decision, gait in loop(leg, [imu], 5, 6)[10:]} == {("UNKNOWN", None)}
    assert message in leg.problem
    assert caplog.text.count(message) == 1
    setattr(imu, name, before)
    assert (modes(loop(leg, [imu], 6, 7.5)), leg.problem) == (["UNKNOWN", "LW"], "")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (BODY * [1, 1, 1, 0, 0, 0], "only zeros as its angular rates"),
        (BODY - [*BODY[:100, :3].mean(axis=0), 0, 0, 0], "gravity"),
        (BODY * [0.102, 0.102, 0.102, 1, 1, 1], "gravity"),
    ],
)
@pytest.mark.parametrize("start", [0, 4], ids=["standing", "walking"])
def test_a_class_with_stubs_or_without_gravity_gets_a_message(rows, message, start):
    (imu := Imu(rows)).update(start)
    leg = OpenSourceLegRecognizer(GAIT_MODEL, {"right_shank": imu})
    assert modes(loop(leg, [imu], start, 7)) == ["UNKNOWN"]
    assert message in leg.problem


def test_it_may_start_while_the_wearer_walks():
    leg = OpenSourceLegRecognizer(GAIT_MODEL, {"right_shank": (imu := Imu())})
    assert changes(decision.status for decision, _ in loop(leg, [imu], 4, 5.3)) == ["STARTING", "OK"]


def test_several_imus_in_any_order_and_one_that_is_not_needed():
    imus = {place: Imu(WALK.samples(imu_channels(place))) for place in reversed(PLACES)}
    (spare := Imu()).is_offline = True
    leg = OpenSourceLegRecognizer(LEGS_MODEL, imus | {"trunk": spare})
    reference = Recognizer.load(LEGS_MODEL)
    expected = [reference.step(sample) for sample in WALK.samples(reference.channels)[:500]]
    assert [decision for decision, _ in loop(leg, imus.values(), stop=5)] == expected


def test_a_ready_made_model_takes_the_left_leg():
    leg = OpenSourceLegRecognizer(
        "shank", {"left_shank": (imu := Imu(WALK.samples(imu_channels("left_shank"))))}
    )
    assert loop(leg, [imu], stop=2)[-1][0].mode == "STAND"


def test_a_function_gives_a_channel_that_is_no_imus(monkeypatch):
    loaded = recognizer.load_model(SHANK_MODEL)
    model = dataclasses.replace(loaded.model, channels=(*loaded.model.channels[:5], "right_knee_angle"))
    monkeypatch.setattr(recognizer, "load_model", lambda path: loaded._replace(model=model))
    imu = Imu()
    leg = OpenSourceLegRecognizer("knee.lmw", {"right_knee_angle": lambda: imu.gyro_z, "right_shank": imu})
    assert modes(loop(leg, [imu])) == ["UNKNOWN", "STAND", "LW"]


@pytest.mark.parametrize(
    ("sensors", "axes", "message"),
    [
        (Imu(), None, "give each sensor with its place"),
        ({"right_thigh": Imu()}, None, r"needs right_shank_.*and the sensors give right_thigh_"),
        ({"right_shank": object()}, None, "which has no IMU"),
        ({"right_shank": LordMicrostrainIMU}, None, "which has no IMU"),
        ({"right_shank": Imu(BODY[:, :3], IMU_NAMES[:3])}, None, "which has no IMU"),
        ({"right_shank": type("Mine", (LordMicrostrainIMU,), {"max_packets": 1})()}, None, "max_packets=0"),
        ({"right_shank": Imu()}, "z,y,-x", "give the axes with their place"),
        ({"right_shank": Imu()}, {"right_shnak": "x,y,z"}, "right_shnak, which has no IMU"),
        ({"right_shank": Imu()}, {"right_shank": "x,y,-z"}, "mirror image"),
    ],
)
def test_a_wrong_set_up_is_refused_before_the_loop(sensors, axes, message):
    with pytest.raises(LocomodeError, match=message):
        OpenSourceLegRecognizer(SHANK_MODEL, sensors, axes=axes)
