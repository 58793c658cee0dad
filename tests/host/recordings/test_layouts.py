"""Files in the layouts of many programs. Each is written from one known walk, and must read back as that."""

import json
import re
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locomode_host.recordings.conversion import Request, convert
from locomode_host.recordings.importers.tables.headings import parse_axis
from locomode_host.recordings.importers.timestamps import unwrap_counter
from locomode_host.recordings.importers.units import parse_unit
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import read_recording
from sensor_files import (
    BOTH,
    PER_SI_UNIT,
    ROWS,
    SHANK,
    THIGH,
    TIME_S,
    acc,
    assert_is_the_walk,
    gyro,
    interleaved,
    table,
)
from support import shared_material


@settings(max_examples=25)
@given(
    units=st.tuples(*map(st.sampled_from, (["s", "ms", "µs"], ["m/s^2", "g", "mg"], ["rad/s", "deg/s"]))),
    titles=st.sampled_from(
        [
            ("Time", "Accelerometer {}", "Gyroscope {}"),
            ("Hip 7_Timestamp_Unix_CAL", "Hip 7_Accel_LN_{}_CAL", "Hip 7_Gyro_{}_CAL"),
            ("t", "a{}", "w{}"),
        ]
    ),
    style=st.sampled_from(["{} ({})", "{}[{}]", "{}_{}", "{}"]),
    order=st.permutations(range(7)),
    delimiter=st.sampled_from(",;\t"),
)
def test_stated_units_are_read_in_any_order_and_dialect(
    tmp_path_factory, units, titles, style, order, delimiter
):
    time, *headings = map(style.format, titles, units)
    columns = [
        (time, TIME_S * PER_SI_UNIT[units[0]]),
        *acc(headings[0], units[1]),
        *gyro(headings[1], units[2]),
    ]
    under = [np.repeat(units, [1, 3, 3])[at] for at in order] if style == "{}" else ()
    path = tmp_path_factory.getbasetemp() / "stated.csv"
    path.write_text(table([columns[at] for at in order], f'"sep={delimiter}"\n', under, delimiter), "utf-8")
    assert_is_the_walk(convert(Request([path], path.with_name("out.csv"), ["right_shank"])))


@pytest.mark.parametrize("above", ["sep=,\nDeviceTag:,my dot\n\n", ""])
def test_a_dot_file_loses_its_row_of_zeros_and_its_clock_wraps(read, caplog, above):
    imu = np.vstack([np.zeros(6), SHANK])
    ticks = (2**32 - 500_000 + 10_000 * np.arange(ROWS + 1)) % 2**32
    text = table([("SampleTimeFine", ticks), *acc("Acc_{}", imu=imu), *gyro("Gyr_{}", imu=imu)], above)
    assert_is_the_walk(read(text, ["my dot=right_shank" if above else "right_shank"]))
    assert all(said in caplog.text for said in ("Movella DOT", "deg/s (assumed)", "wraps", "zeros in 1 row"))


@pytest.mark.parametrize("clock", ["micros", "rtcTime"])
def test_an_openlog_file_uses_its_best_clock(read, clock):
    times = [("rtcTime", [f"01:11:{31 + each:.2f}" for each in TIME_S])]
    if clock == "micros":
        times = [("rtcTime", [f"01:11:{31 + each:.0f}" for each in TIME_S]), ("micros", TIME_S * 1e6 + 77)]
    assert_is_the_walk(
        read(table([("rtcDate", ["01/01/2000"] * ROWS), *times, *acc("a{}", "mg"), *gyro("g{}")]))
    )


@pytest.mark.parametrize("offset_us", [0, 40e6])
def test_a_column_tells_devices_apart_and_their_clocks_may_differ(read, offset_us):
    devices = [
        [
            ("Timestamp", 8e8 + offset + 1e6 * TIME_S),
            ("Address", [address] * ROWS),
            *acc("Acc_{}", imu=imu),
            *gyro("Gyr_{}", imu=imu),
        ]
        for address, imu, offset in (("d4:01", SHANK, 0), ("d4:02", THIGH, offset_us))
    ]
    with pytest.raises(LocomodeError, match="2 devices: d4:01, d4:02"):
        read(text := table(interleaved(*devices)))
    assert_is_the_walk(read(text, ["02=right_thigh"]), right_thigh=THIGH)
    both = read(text, BOTH)
    assert both.time_s[-1] == pytest.approx(TIME_S[-1], abs=0.011)
    assert both.samples(imu_channels("right_thigh"))[:100] == pytest.approx(THIGH[:100], abs=1e-4)


@pytest.mark.parametrize(
    ("time", "device", "acc_heading"),
    [("timestamp", "address", "Acc{}"), ("time_s", "device", "acc_{}"), ("millis", "id", "Acc {} (g)")],
)
def test_a_file_without_units_suggests_flags_that_work(read, time, device, acc_heading):
    clock = (time, 1000 * TIME_S if time == "millis" else 1.7e9 + TIME_S)
    devices = [
        [(device, [name] * ROWS), clock, *acc(acc_heading, "g", imu), *gyro("As{}", imu=imu)]
        for name, imu in (("1", SHANK), ("2", THIGH))
    ]
    with pytest.raises(LocomodeError, match="states no unit") as refusal:
        read(text := table(interleaved(*devices)), BOTH)
    flags = shlex.split(str(refusal.value).partition("manual: ")[2])[1::2]
    assert_is_the_walk(read(text, BOTH, column=flags), right_shank=SHANK, right_thigh=THIGH)


def test_headings_name_devices_and_a_whole_name_counts_before_an_ending(read):
    columns = [("t", TIME_S)]
    for name, imu in (("Not leg", THIGH), ("Leg", SHANK)):
        columns += [*acc(f"{name}: Acc {{}} (g)", "g", imu), *gyro(f"{name}: Gyro {{}} (dps)", imu=imu)]
    assert_is_the_walk(read(table(columns), ["leg=right_shank"]))


def two_taking_turns(heading, names):
    return table(
        interleaved(
            *(
                [
                    ("Time (s)", TIME_S),
                    (heading, [name] * ROWS),
                    *acc("A{} (g)", "g", imu),
                    *gyro("G{} (dps)", imu=imu),
                ]
                for name, imu in zip(names, (SHANK, THIGH), strict=True)
            )
        )
    )


@pytest.mark.parametrize("heading", ["Unit", "body_part", "Gerät"])
def test_a_column_of_devices_is_found_under_any_heading(read, caplog, heading):
    assert_is_the_walk(read(two_taking_turns(heading, "12"), BOTH), right_shank=SHANK, right_thigh=THIGH)
    assert f"{heading} names the device" in caplog.text


def test_sensors_that_take_turns_without_a_name_get_a_warning(read, caplog):
    read(two_taking_turns("Unit", "11"))
    assert "as if 2 sensors took turns" in caplog.text


def test_a_flag_that_toggles_is_no_device(read, caplog):
    flags = [("led", np.arange(ROWS) % 2), ("impact", np.abs(SHANK[:, 2] - GRAVITY) > 1)]
    assert_is_the_walk(read(table([("t (s)", TIME_S), *acc("A{} (g)", "g"), *gyro("G{} (dps)"), *flags])))
    assert "took turns" not in caplog.text


def test_devices_of_one_name_are_told_apart_by_a_word_of_their_files(read):
    files = {
        f"Xsens DOT_D422CD0000{end}_20231114_221320.csv": table(
            [("SampleTimeFine", 5 + 1e6 * TIME_S), *acc("Acc_{}", imu=imu), *gyro("Gyr_{}", imu=imu)],
            "DeviceTag:,Xsens DOT\n",
        )
        for end, imu in (("A1", SHANK), ("B2", THIGH))
    }
    with pytest.raises(LocomodeError, match=r"Xsens DOT in .*B2_.*--place D422CD0000A1=right_shank"):
        read(files)
    recording = read(files, ["D422CD0000A1=right_shank", "00b2=right_thigh"])
    assert_is_the_walk(recording, right_shank=SHANK, right_thigh=THIGH)


def test_full_width_brackets_and_dashes_in_a_row_of_units(read):
    columns = [("Time", 1e3 * TIME_S), *acc("Acc {}\uff08g\uff09", "g"), *gyro("Gyro {}\uff08°/s\uff09")]
    assert_is_the_walk(read(table(columns, under=["mSecs", *"------"])))


def test_xsens_headings_without_its_comments_say_what_is_assumed(read, caplog):
    assert_is_the_walk(read(table([*acc("Acc_{}"), *gyro("Gyr_{}", "rad/s")]), rate=100))
    assert "gyro in rad/s (assumed)" in caplog.text


def test_a_packet_number_is_not_taken_for_a_device(read):
    columns = [("id", np.arange(ROWS) % 4), ("t", TIME_S), *acc("a{} (g)", "g"), *gyro("g{} (deg/s)")]
    assert_is_the_walk(read(table(columns)))
    with pytest.raises(LocomodeError, match="4 devices"):
        read(table(columns), column=["device=id"])


@pytest.mark.parametrize("order", [1, -1])
def test_each_column_may_have_its_own_clock(read, order):
    columns, late_s = [], np.arange(ROWS + 5) / 100
    for number, imu in ((1, SHANK), (11, THIGH)):
        imu, name = np.vstack([np.zeros((5, 6)), imu]), f"Avanti sensor {number}: "
        columns += [("X[s]", np.arange(400) / 300), (f"{name}EMG {number}", np.zeros(400))]
        for column in acc(f"{name}ACC.{{}} {number}", "g", imu):
            columns += [("X[s]", late_s), column]
        for heading, values in gyro(f"{name}GYRO.{{}} {number}", imu=imu):
            columns += [("X[s]", late_s[1::2]), (heading, values[1::2])]
    recording = read(table(columns[::order], "Label: a channel\n" * 60), ["1=right_shank", "11=right_thigh"])
    for place, imu in (("right_shank", SHANK), ("right_thigh", THIGH)):
        held = np.hstack([imu[:-1, :3], np.repeat(imu[::2, 3:], 2, axis=0)[:-1]])
        assert_is_the_walk(recording, slice(ROWS - 1), **{place: held})


def phyphox(folder, imu):
    return {
        f"{folder}/Gyroscope.csv": table([("Time (s)", TIME_S[2:]), *gyro("{} (rad/s)", "rad/s", imu[2:])]),
        f"{folder}/Accelerometer.csv": table([("Time (s)", TIME_S), *acc("{} (m/s^2)", imu=imu)]),
        f"{folder}/Magnetometer.csv": table([("Time (s)", TIME_S), *acc("{} (µT)")]),
    }


def test_files_of_one_sense_each_make_one_sensor_per_folder(read, tmp_path):
    recording = read(phyphox("phone1", SHANK) | phyphox("phone2", THIGH), BOTH)
    assert_is_the_walk(recording, slice(2, None), right_shank=SHANK, right_thigh=THIGH)
    from_folder = convert(Request([tmp_path / "phone1"], tmp_path / "out.csv", ["right_shank"]))
    assert_is_the_walk(from_folder, slice(2, None))
    flags = ["time=Time (s)", "acc=X (m/s^2),Y (m/s^2),Z (m/s^2)", "gyro=X (rad/s),Y (rad/s),Z (rad/s)"]
    assert_is_the_walk(read(dict([*phyphox("a", SHANK).items()][:2]), column=flags), slice(2, None))


def sensor_logger(*names, platform="android"):
    sign, gravity = -1 if platform == "ios" else 1, np.tile([0, 0, GRAVITY], (ROWS, 1))
    senses = {"TotalAcceleration": SHANK, "Accelerometer": sign * (SHANK[:, :3] - gravity)}
    senses |= {"Gravity": sign * gravity, "Gyroscope": SHANK[:, 3:]}
    clocks = [("time", 17 * 10**17 + 10**7 * np.arange(ROWS)), ("seconds_elapsed", TIME_S)]
    files = {f"{name}.csv": table([*clocks, *acc("{}", imu=senses[name])[::-1]]).lower() for name in names}
    return files | {"Metadata.csv": f"version,platform\n3,{platform}", "Annotation.csv": ""}


@pytest.mark.parametrize(
    ("second", "platform"), [("TotalAcceleration", "android"), ("Gravity", "android"), ("Gravity", "ios")]
)
def test_a_phones_acceleration_gets_its_gravity(read, second, platform):
    assert_is_the_walk(read(sensor_logger("Accelerometer", second, "Gyroscope", platform=platform)))


def test_an_acceleration_without_gravity_never_passes_silently(read, locomode, tmp_path):
    with pytest.raises(LocomodeError, match=r"no gravity in it.*TotalAcceleration\.csv"):
        read(sensor_logger("Accelerometer", "Gyroscope"))
    flags = "--place right_shank --no-gyro --column time=time:ns --column acc=x,y,z"
    status, _, said = locomode(
        "convert", tmp_path / "Accelerometer.csv", "-o", tmp_path / "a.csv", *flags.split()
    )
    assert (status, bool(re.search("warning: .* has had gravity removed", said))) == (0, True)


STATED = table(
    [("t[ms]", 1000 * TIME_S), *acc("a{}[g]", "g"), *gyro("g{}")], under=["", "", "", "", *["°/s"] * 3]
)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("acc=ax[g],ay[g],az[g] gyro=ax[g],ay[g],az[g]", r"uses the column ax\[g\] twice"),
        ("acc=ax[g],ax[g],az[g]", "twice, for acc_x and for acc_y"),
        ("acc=ax[g],ay[g],az[g]:m/s2", "is in g, but --column says m/s2"),
        ("gyro=gx,gy,gz:rad/s", "is in deg/s, but --column says rad/s"),
        ("time=t[ms]:s", "is in ms, but --column says s"),
        ("acc=gx,gy,gz", "no unit of acc"),
    ],
)
def test_flags_that_contradict_the_file_are_refused(read, flags, cause):
    with pytest.raises(LocomodeError, match=cause):
        read(STATED, column=flags.split())


def test_flags_take_the_stated_units_unless_a_factor_overrules_them(read):
    flags = ["acc=ax[g],ay[g],az[g]", "gyro=gx,gy,gz"]
    assert_is_the_walk(read(STATED, column=flags))
    assert read(STATED, column=flags, rate=50).time_s[1] == 0.02
    assert read(STATED, column=[*flags, "time=t[ms]:1"]).time_s[1] == 10


def test_two_sensors_under_the_same_headings_are_refused(read):
    with pytest.raises(LocomodeError, match="two columns for acc_x"):
        read(table([("t", TIME_S), *acc("Acc {} (g)"), *acc("Acc {} (g)")]))


@given(st.sampled_from([2**16, 2**24, 2**32]), st.integers(1, 1000), st.integers(2, 99))
def test_a_wrap_is_undone_and_a_restart_is_not(period, step, at):
    counts = period + step * (np.arange(100.0) - at)
    assert np.diff(unwrap_counter(counts % period)[0]).tolist() == [step] * 99
    restarted = np.append(1e6 + 10 * np.arange(50), 10 * np.arange(50))
    assert unwrap_counter(restarted)[0].tolist() == restarted.tolist()


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("m/s2", ["m/(s^2)", "m/s²", "m/s/s", "m s^-2", "mps2", "m/sÂ²"]),
        ("deg/s", ["°/s", "º/s", "Â°/s", "?/s", "dps", "degrees/sec", "deg_s"]),
        ("ms", ["ms", "msec", "milliseconds"]),
        ("deg", ["degrees", "°"]),
        ("", ["µT", "LSB", "m/s", "rad/s^2", "ticks"]),
    ],
)
def test_spellings_of_units(unit, spellings):
    assert set(map(parse_unit, spellings)) == {unit}


@pytest.mark.parametrize(
    "heading", ["Mag_X", "AngX", "max", "Euler_Z", "angular_acc_x", "Acc X bias", "days"]
)
def test_other_headings_are_no_axes_of_an_imu(heading):
    assert parse_axis(heading) is None


@pytest.mark.parametrize(
    "layout",
    [
        "wit-two-devices",
        "dot-server",
        "dot-app",
        "dot-app-wrap",
        "openlog",
        "shimmer",
        "phyphox",
        "sensor-logger",
        "delsys",
        "xio",
    ],
)
def test_the_made_exports_read_as_documented(locomode, tmp_path, layout):
    folder = shared_material("exports/made")
    case = json.loads((folder / "expected.json").read_text())["cases"][layout]
    flags = [f"--place={each['device'] or ''}={each['place']}" for each in case["sensors"]]
    if layout == "wit-two-devices":
        flags += [
            "--column=time=timestamp:s",
            "--column=acc=AccX,AccY,AccZ",
            "--column=gyro=AsX,AsY,AsZ:deg/s",
        ]
    files = [folder / name for name in case["files"]]
    assert locomode("convert", *files, "-o", tmp_path / "a.csv", *flags)[0] == 0
    recording = read_recording(tmp_path / "a.csv")
    for sensor in case["sensors"]:
        rms = np.sqrt(np.mean(recording.samples(imu_channels(sensor["place"])) ** 2, axis=0))
        # The second of two devices whose samples come in bursts is held, which repeats some of its samples.
        share = 0.02 if layout == "wit-two-devices" else 0.001
        assert rms == pytest.approx(sensor["acc_rms_xyz"] + sensor["gyro_rms_xyz"], share)
        assert len(recording.time_s) == pytest.approx(sensor["samples"], abs=layout == "wit-two-devices")
        assert recording.time_s[-1] == pytest.approx(sensor["duration_s"], abs=0.02)
