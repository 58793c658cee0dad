"""Files as users have them: odd units, odd headers, workbooks. And advice that works when it is pasted."""

import bz2
import datetime
import gzip
import io
import itertools
import json
import lzma
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import event, example, given, settings
from hypothesis import strategies as st

from locomode_host.recordings.conversion import Request, convert
from locomode_host.recordings.importers import workbook
from locomode_shared.channels import GRAVITY, imu_channels
from locomode_shared.errors import LocomodeError
from locomode_shared.recordings.csv_file import read_recording
from sensor_files import BOTH, PER_SI_UNIT, ROWS, SHANK, THIGH, TIME_S, acc, assert_is_the_walk, gyro, table
from support import shared_material

STATED = [("Time (s)", TIME_S), *acc("Acc {} (g)", "g"), *gyro("Gyro {} (deg/s)")]
PLAIN = [("millis", 1000 * TIME_S), *acc("a{}", "g"), *gyro("g{}")]
PLAIN_FLAGS = ["time=1:ms", "acc=2,3,4:g", "gyro=5,6,7:deg/s"]


def counts(per_g, per_dps):
    return (SHANK * np.repeat([per_g / GRAVITY, per_dps * PER_SI_UNIT["deg/s"]], 3)).round().astype(int)


def without_header(text):
    return text.partition("\n")[2]


def suggested(message):
    words = shlex.split(message[message.find("--") :]) if "--" in message else []
    return [value for flag, value in itertools.pairwise(words) if flag == "--column"]


@settings(max_examples=200)
@given(
    units=st.tuples(
        st.sampled_from(["m/s^2", "g", "mg", "ft/s^2"]), st.sampled_from(["rad/s", "deg/s", "mdps", "mrad/s"])
    ),
    per_count=st.sampled_from([*[None] * 12, (1024, 16.4), (2048, 16.4), (8192, 32.8), (16384, 131)]),
    titles=st.sampled_from(
        [("a{}", "g{}"), ("acc_{}", "gyr_{}"), ("$(left) a: {}", "b, {}"), ("first{}", "second{}"), None]
    ),
    clock=st.sampled_from(["s", "ms", "µs", "newest first", "of day", None]),
    has_second_device=st.booleans(),
    is_gyro_first=st.booleans(),
)
@example(
    units=("g", "deg/s"),
    per_count=(1024, 16.4),  # which looks like mg
    titles=("first{}", "second{}"),
    clock="s",
    has_second_device=True,
    is_gyro_first=False,
)
def test_whatever_flags_are_suggested_give_the_right_recording(
    tmp_path_factory, units, per_count, titles, clock, has_second_device, is_gyro_first
):
    imus = {"right_shank": SHANK, "right_thigh": THIGH} if has_second_device else {"right_shank": SHANK}
    factors = [PER_SI_UNIT[unit] for unit in units]
    if per_count:
        factors = [per_count[0] / GRAVITY, per_count[1] * PER_SI_UNIT["deg/s"]]
    times = (
        [f"10:00:{each:06.3f}" for each in TIME_S]
        if clock == "of day"
        else TIME_S * PER_SI_UNIT.get(clock, 1)
    )
    columns = [("stamp", times)] * bool(clock)
    for number, imu in enumerate(imus.values(), 1):
        prefix, values = (
            f"imu{number}_" * has_second_device,
            (imu * np.repeat(factors, 3)).round(0 if per_count else 9),
        )
        senses = [
            acc(prefix + title, imu=values[:, at:]) for title, at in zip(titles or "ag", (0, 3), strict=True)
        ]
        columns += [column for sense in senses[:: -1 if is_gyro_first else 1] for column in sense]
    text = table(
        [(name, values[:: -1 if clock == "newest first" else 1]) for name, values in columns], delimiter="\t"
    )
    (path := tmp_path_factory.getbasetemp() / "log.txt").write_text(text if titles else without_header(text))
    places = BOTH if has_second_device else ["right_shank"]
    request = Request([path], path.with_name("out.csv"), places, rate=None if clock else 100)
    try:
        recording = convert(request)
    except LocomodeError as error:
        flags = suggested(str(error))
        if not flags or re.search("UNIT|COUNTS", " ".join(flags)):
            event("no flags are filled in")
            is_common = not per_count and not {"ft/s^2", "mrad/s"} & set(units)
            assert not (is_common and titles in (("a{}", "g{}"), ("acc_{}", "gyr_{}")))
            return
        recording = convert(request._replace(column=flags))
    assert_is_the_walk(recording, **imus)


@pytest.mark.parametrize("units", [("ft/s^2", "rpm"), ("mg", "mrad/s"), ("g", "mdps")])
def test_a_stated_unit_wins(read, units):
    columns = [
        ("Time", TIME_S),
        ("address", ["1"] * ROWS),
        *acc(f"a{{}}({units[0]})", units[0]),
        *gyro(f"w{{}}({units[1]})", units[1]),
    ]
    assert_is_the_walk(read(table(columns), column=["acc=:m/s2"]))
    assert_is_the_walk(read(table(columns)))


def test_no_unit_is_suggested_against_a_heading_or_for_a_sensor_at_rest(read):
    for columns in (
        [*STATED[:4], *gyro("Gyro {} (turns/h)")],
        [*STATED[:1], *acc("a{}", "g", 0 * SHANK + [0, 0, 9.8, 0, 0, 0]), *PLAIN[4:]],
    ):
        with pytest.raises(LocomodeError, match=r"--column gyro=:UNIT$"):
            read(table(columns))


def test_raw_counts_are_called_that_and_take_counts_per_unit(read):
    text = table(
        [
            ("millis", 1000 * TIME_S),
            *zip(["ax", "ay", "az", "gx", "gy", "gz"], counts(8192, 65.5).T, strict=True),
        ]
    )
    with pytest.raises(LocomodeError, match=r"raw counts.*acc=:COUNTS/g --column gyro=:COUNTS/dps"):
        read(text)
    recording = read(text, column=["acc=:8192/g", "gyro=:65.5/dps"])
    assert recording.samples(imu_channels("right_shank")) == pytest.approx(SHANK, abs=1e-3)


def test_a_dephy_log_needs_no_flags(read):
    headings = ["accelx", "accely", "accelz", "gyrox", "gyroy", "gyroz"]
    columns = [("state_time", 7000 + 10 * np.arange(ROWS)), *zip(headings, counts(8192, 32.8).T, strict=True)]
    recording = read(
        table([*columns, ("sys_time", 3000 + 11 * np.arange(ROWS)), ("event flags", [0] * ROWS)])
    )
    assert recording.samples(imu_channels("right_shank")) == pytest.approx(SHANK, abs=1e-3)
    assert recording.time_s == pytest.approx(TIME_S)


@pytest.mark.parametrize("metadata", [{"Metadata.csv": "version,platform\n3,ios"}, {}])
def test_an_iphones_uncalibrated_file_is_in_g_and_negated(read, metadata):
    clocks = [("time", 17 * 10**17 + 10**7 * np.arange(ROWS)), ("seconds_elapsed", TIME_S)]
    senses = {"AccelerometerUncalibrated": -SHANK / GRAVITY, "Gyroscope": SHANK[:, 3:]}
    senses["Accelerometer"] = SHANK.mean(axis=0) - SHANK
    files = {f"{name}.csv": table([*clocks, *acc("{}", imu=imu)]).lower() for name, imu in senses.items()}
    assert_is_the_walk(read(files | metadata))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", "   "])
@pytest.mark.parametrize("above", ["", "# started\ncard ready, 3 files\n"])
def test_a_file_without_a_header_is_read_by_position(read, delimiter, above):
    text = above + without_header(table(PLAIN, delimiter=delimiter))
    with pytest.raises(LocomodeError, match="no header; name them by position") as refusal:
        read(text)
    assert suggested(str(refusal.value)) == PLAIN_FLAGS
    assert_is_the_walk(read(text, column=PLAIN_FLAGS))


def test_headings_that_are_numbers_count_before_positions(read):
    text = table([(str(at), values) for at, (_, values) in enumerate(PLAIN)])
    assert_is_the_walk(read(text, column=["time=0:ms", "acc=1,2,3:g", "gyro=4,5,6:deg/s"]))
    assert_is_the_walk(read(table(PLAIN), column=["time=millis:ms", *PLAIN_FLAGS[1:]]))


@pytest.mark.parametrize(
    "rows",
    [
        [
            "sensor" + ",imu 1" * 6 + ",imu 2" * 6,
            "t (s)" + ",acc_x (g),acc_y (g),acc_z (g),gyr_x (dps),gyr_y (dps),gyr_z (dps)" * 2,
            "index" + "," * 12,
        ],
        [
            ",Sensor 1,,,,,,Sensor 2,,,,,",
            "t" + ",ax,ay,az,gx,gy,gz" * 2,
            "s" + ",g,g,g,deg/s,deg/s,deg/s" * 2,
        ],
        ["Trial 7,,,", ",1 Acc (g),,,1 Gyro (°/s),,,2 Acc (g),,,2 Gyro (°/s),,", "Time (s)" + ",X,Y,Z" * 4],
        [
            "X[s]"
            + "".join(
                f",Trigno IM sensor {n}: {s} {n}.{a} (IM) [{u}]"
                for n in "12"
                for s, u in (("Acc", "g"), ("Gyro", "deg/sec"))
                for a in "XYZ"
            )
        ],
    ],
    ids=["pandas", "merged cells and units", "senses above axes", "Delsys"],
)
def test_headers_that_name_two_devices(read, rows):
    body = table(
        [STATED[0], *(each for imu in (SHANK, THIGH) for each in (*acc("", "g", imu), *gyro("", imu=imu)))]
    )
    assert_is_the_walk(
        read("\n".join([*rows, without_header(body)]), BOTH), right_shank=SHANK, right_thigh=THIGH
    )


@pytest.mark.parametrize(
    "prefix", ["09:54:{:06.3f} -> ", "09:54:{:06.3f} > ", "[2026-01-01 09:54:{:06.3f}] "]
)
@pytest.mark.parametrize("has_clock", [False, True])
def test_a_serial_monitors_log_loses_its_prefixes_and_its_messages(read, caplog, prefix, has_clock):
    header, *rows = table(STATED[not has_clock :]).splitlines()
    lines = [
        (0, "MPU6050 found"),
        (0, header),
        *zip(TIME_S * (1 + has_clock), rows, strict=True),
        (9, "0.1,0."),
    ]
    lines.insert(50, (0, "battery low"))
    assert_is_the_walk(read("".join(prefix.format(time_s) + f"{line}\n" for time_s, line in lines)))
    assert "left out: 2, from line 51 on" in caplog.text


@pytest.mark.parametrize(
    ("pair", "separator"), [("{}:{}", ","), ("{}: {}", "\t"), ("{} = {}", " | "), ("{}={}", " ")]
)
@pytest.mark.parametrize("prefix", ["", "09:54:00.000 -> "])
def test_each_value_may_have_its_name_before_it(read, caplog, pair, separator, prefix):
    columns = [("millis", 1000 * TIME_S), *acc("Ac{}", "g"), *gyro("Gy{}")]
    lines = [separator.join(pair.format(name, each[row]) for name, each in columns) for row in range(ROWS)]
    lines[50:50] = ["battery:3.7", lines[50][:30], "1,2,3,4,5,6,7"]
    text = "".join(f"{prefix}{line}\n" for line in lines)
    assert_is_the_walk(read(text, column=["acc=:g", "gyro=:deg/s"]))
    assert "left out: 3, from line 51 on" in caplog.text


def trigno_discover(imus, has_times, has_markers=False, gyro_hz=100):
    """Each sensor also has an EMG at twice the rate. Its mode and its name stand above its first column."""
    columns, names, modes, rates = [], [], [], []
    for number, imu in enumerate(imus, 1):
        own = [
            ("EMG 1 (mV)", np.ones(2 * ROWS)),
            *acc("ACC {} (G)", "g", imu),
            *gyro("GYRO {} (deg/s)", imu=imu),
        ]
        for row, text in (
            (names, f"Avanti Sensor {number} (8270{number})"),
            (modes, f"sensor mode: {number}"),
        ):
            row += [text, *[""] * (len(own) * (1 + has_times) - 1)]
        for (heading, values), hz in zip(own, [200, *[100] * 3, *[gyro_hz] * 3], strict=True):
            clock = (heading.partition("(")[0] + "Time Series (s)", np.arange(len(values)) / hz)
            columns += [*[clock] * has_times, (heading, values)]
            rates += [*[None] * has_times, hz]
    periods = [f"{1 / hz} s" if hz else "" for hz in rates] + ["", "Type", "Time (s)", "Pair"] * has_markers
    above = [["Application:", "Trigno Discover (2.1.0.7)"], names, modes, [heading for heading, _ in columns]]
    above += [[f"{hz} Hz" if hz else "" for hz in rates], periods]
    columns += [("", [""]), ("", ["General"]), ("", [3.2]), ("", [""])] * has_markers
    return "".join(", ".join(row) + "\n" for row in above) + without_header(table(columns, delimiter=", "))


@pytest.mark.parametrize("has_times", [False, True])
@pytest.mark.parametrize("has_markers", [False, True])
def test_rows_of_rates_may_stand_under_the_header(read, has_times, has_markers):
    assert_is_the_walk(read(trigno_discover([SHANK], has_times, has_markers)))
    both = read(
        trigno_discover([SHANK, THIGH], has_times, has_markers), ["82701=right_shank", "82702=right_thigh"]
    )
    assert_is_the_walk(both, right_shank=SHANK, right_thigh=THIGH)


def test_one_sensors_columns_with_different_rates_need_their_times(read):
    with pytest.raises(LocomodeError, match="differ in their rates"):
        read(trigno_discover([SHANK], has_times=False, gyro_hz=50), rate=100)


@pytest.mark.parametrize("gyro_heading", ["w{}", "turning{}(rad/s)"])
def test_flags_are_suggested_for_vectors_that_lie_apart_but_not_for_an_estimate_of_gravity(
    read, gyro_heading
):
    def message(accelerations):
        columns = [STATED[0], *acc("gF{}", "g", accelerations), ("lux", TIME_S), *gyro(gyro_heading, "rad/s")]
        with pytest.raises(LocomodeError) as error:
            read(text := table(columns))
        return text, str(error.value)

    text, advice = message(SHANK)
    assert_is_the_walk(read(text, column=suggested(advice)))
    gravity = GRAVITY * SHANK[:, :3] / np.linalg.norm(SHANK[:, :3], axis=1, keepdims=True)
    assert "acc=gF" not in message(gravity)[1]


def test_a_table_of_ros_messages_is_in_si_units(read):
    columns = [*acc("field.linear_acceleration.{}"), *gyro("field.angular_velocity.{}", "rad/s")]
    assert_is_the_walk(read(table([STATED[0], *columns])))


@pytest.mark.parametrize(
    "line", ["Sample rate: 100 Hz", "# fs=100", "100", "100.0 Hz", "Frequency (Hz),100", "rate,0.1 kHz"]
)
def test_the_rate_may_stand_above_the_header(read, line):
    assert_is_the_walk(read(table(STATED[1:], f"{line}\n")))
    assert read(table(STATED[1:], f"{line}\n"), rate=50).time_s[1] == 0.02


@pytest.mark.parametrize(
    "line", ["Baud rate: 9600", "cutoff frequency: 20 Hz", "2026-01-01", str(ROWS), "fs=100\nfs=50"]
)
def test_other_numbers_above_the_header_are_no_rate(read, line):
    with pytest.raises(LocomodeError, match="--rate HZ"):
        read(table(STATED[1:], f"{line}\n"))


def excel(path, **sheets):
    book = openpyxl.Workbook()
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        for row in zip(*([heading, *values] for heading, values in columns), strict=True):
            sheet.append(row)
    book.save(path)
    return Request([path], path.with_name("out.csv"), ["right_shank"])


def test_a_workbook_is_read_whatever_its_sheets(tmp_path, monkeypatch):
    notes, path = [("Wearer", ["P01"])], tmp_path / "walk.xlsx"
    assert_is_the_walk(convert(excel(path, Notes=notes, Data=STATED)))
    moments = [
        ("Time", [datetime.datetime(2026, 1, 1, 9) + datetime.timedelta(seconds=each) for each in TIME_S])
    ]
    request = excel(path, Accelerometer=moments + acc("{} (g)", "g"), Gyroscope=moments + gyro("{} (dps)"))
    assert_is_the_walk(convert(request))
    monkeypatch.setattr(workbook, "MAX_CELLS", 500)
    with pytest.raises(LocomodeError, match="limit of 500 cells"):
        convert(request)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(LocomodeError, match="cannot be read as an Excel workbook"):
        convert(request)


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("walk.csv", data)
    return file.getvalue()


@pytest.mark.parametrize(
    ("pack", "name"),
    [
        (zipped, "a zip archive"),
        (bz2.compress, "bzip2"),
        (lzma.compress, "xz"),
        (lambda data: gzip.compress(gzip.compress(data)), "gzipped twice"),
        (lambda data: b"MATLAB 5.0 MAT-file" + data, "a MATLAB file"),
        (lambda _: np.random.default_rng(0).bytes(5000), "a binary file"),
    ],
)
@pytest.mark.parametrize("command", ["convert {0} -o {0}.csv --place trunk", "inspect {0}"])
def test_another_kind_of_file_is_named(locomode, tmp_path, pack, name, command):
    (path := tmp_path / "walk.csv").write_bytes(pack(table(STATED).encode()))
    status, _, said = locomode(*(word.format(path) for word in command.split()))
    assert (status, name in said, said.count("\n")) == (1, True, 1)


FIELD_CASES = (
    "dephy-one iphone-uncalibrated two-header-rows not-xsens time-jitter time-word no-header "
    "openlog-no-header serial-monitor-millis xlsx bag-stamps-back newest-first clock-change rates-in-rpm"
)


@pytest.mark.parametrize("name", FIELD_CASES.split())
def test_the_files_from_the_field_read_as_documented(locomode, tmp_path, monkeypatch, name):
    cases = json.loads(shared_material("exports/field/expected.json").read_text())
    monkeypatch.chdir(shared_material(f"exports/field/{name}").resolve())
    words = [
        word.replace("out.csv", str(tmp_path / "out.csv")) for word in cases[name]["command"].split()[1:]
    ]
    status, _, said = locomode(*words)
    assert bool(status) == (name in ("two-header-rows", "not-xsens", "openlog-no-header"))
    if status:
        assert locomode(*words, *(f"--column={flag}" for flag in suggested(said)))[0] == 0
    right, recording = cases[name].get("right_shank", cases[name]), read_recording(tmp_path / "out.csv")
    assert (len(recording.time_s), recording.time_s[-1]) == pytest.approx(
        (right["samples"], right["duration_s"])
    )
    first = recording.samples(imu_channels("right_shank"))[0]
    assert first == pytest.approx(right["first_acc"] + right["first_gyro"], abs=0.002)


def test_labels_are_not_left_out_in_silence_when_columns_are_named(read, caplog):
    text = table(
        [("Time", TIME_S), *acc("a{}(g)", "g"), *gyro("w{}(rad/s)", "rad/s"), ("mode", ["LW"] * ROWS)]
    )
    assert read(text, column=["time=Time:s"]).labels is None
    assert set(read(text, column=["time=Time:s", *suggested(caplog.messages[0])]).labels) == {"LW"}
