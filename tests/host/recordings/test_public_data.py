"""The downloads are made up here, in the layout that their authors describe."""

import io
import math
import shutil

import numpy as np
import pytest

from locomode_host.recordings.importers.public_data import archive
from locomode_shared.channels import imu_channels
from locomode_shared.recordings.csv_file import read_recording
from support import WALK, changes

SENSORS = ("rf", "rs", "rt", "lf", "ls", "lt")
HEADER = [
    f"{quantity}_{sensor}_{axis}" for sensor in SENSORS for quantity in ("acc", "gyro") for axis in "xyz"
]
SHANK = WALK.samples(imu_channels("right_shank"))[(1.7 * np.arange(700)).astype(int)].clip(-19, 19)


def as_text(rows, **options):
    np.savetxt(text := io.StringIO(), rows, **options)
    return text.getvalue()


def hugadb_file(gyro_gain=1):
    per_unit = np.repeat([32768 / 2 / 9.80665, gyro_gain * 32768 / math.radians(2000)], 3)
    foot = (SHANK * per_unit).round().clip(-32768, 32767)
    # On a thigh or shank, the chip's x points down and its z forward.
    leg = (foot[:, [2, 1, 0, 5, 4, 3]] * [-1, 1, 1, -1, 1, 1]).clip(-32768, 32767)
    rows = np.column_stack(
        [*[foot, leg, leg] * 2, np.full((700, 2), 127), np.repeat([8, 1, 2, 3, 4, 6, 5], 100)]
    )
    header = "\t".join([*HEADER, "EMG_r", "EMG_l", "act"])
    return f"#Activity\twalking\n#ActivityID\t1\n#Date\t01-01\n{header}\n" + as_text(
        rows, fmt="%d", delimiter="\t"
    )


def download(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("zipped", [False, True])
def test_hugadb_comes_out_in_our_axes_units_and_modes(locomode, tmp_path, zipped):
    files = {
        "Data/HuGaDB_v2_various_01_00.txt": hugadb_file(),
        "Data/HuGaDB_v2_various_03_07.txt": hugadb_file(gyro_gain=8),
        "Old/HuGaDB_v1_various_01_01.txt": "",
    }
    source = download(tmp_path / "download", files)
    source = shutil.make_archive(source, "zip", source) if zipped else source
    status, _, err = locomode("import", "hugadb", source, "-o", tmp_path / "set")
    paths = sorted((tmp_path / "set").rglob("*.gz"))
    assert [path.parts[-3:] for path in paths] == [
        ("test", "hugadb03", "07.csv.gz"),
        ("train", "hugadb01", "00.csv.gz"),
    ]
    assert (status, "Chereshnev" in err, "before v2 are left out" in err) == (0, True, True)
    for recording, rail in zip(map(read_recording, paths), (math.radians(250), 19), strict=True):
        expected = np.hstack([SHANK[:, :3], SHANK[:, 3:].clip(-rail, rail)])
        for place in ("right_foot", "right_shank", "left_thigh"):
            np.testing.assert_allclose(recording.samples(imu_channels(place)), expected, atol=2e-3)
        assert changes(recording.labels) == ["STAND", "LW", "OTHER", "SA", "SD", "", "SIT"]
        assert recording.rate_hz == pytest.approx(58.8, abs=0.1)


def test_convert_reads_one_file_of_hugadb(locomode, tmp_path):
    (tmp_path / "trial.txt").write_text(hugadb_file())
    assert locomode("convert", tmp_path / "trial.txt", "-o", tmp_path / "a.csv")[0] == 0
    assert len(read_recording(tmp_path / "a.csv").columns) == 36


def dsa_segment():
    rows = np.zeros((125, 45))
    rows[:, 27:33] = rows[:, 36:42] = [-9.8, 1, 2, 0.1, 0.2, 0.3]
    return as_text(rows, fmt="%g", delimiter=",")


def test_dsa_joins_its_segments_but_not_those_of_stairs(locomode, tmp_path):
    files = {
        f"data/a{activity:02}/p1/s0{number}.txt": dsa_segment()
        for activity in (5, 9, 19)
        for number in (1, 2)
    }
    assert locomode("import", "dsa", download(tmp_path / "download", files), "-o", tmp_path / "set")[0] == 0
    stairs, walk = map(read_recording, sorted((tmp_path / "set/train/dsa01").iterdir()))
    assert (changes(stairs.labels), changes(walk.labels), len(walk.time_s)) == (["SA"], ["LW"], 250)
    assert np.diff(walk.time_s).max() < 0.05 < 1 < np.diff(stairs.time_s).max()
    np.testing.assert_allclose(walk.samples(imu_channels("right_thigh"))[0], [1, -2, 9.8, 0.2, -0.3, -0.1])
    np.testing.assert_allclose(walk.samples(imu_channels("left_thigh"))[0], [-1, 2, 9.8, -0.2, 0.3, -0.1])


@pytest.mark.parametrize(
    ("name", "files", "cause"),
    [
        ("dsa", {"a01/p1/s01.txt": dsa_segment(), "a02/p1/s01.txt": "1,2\n"}, "not 125 rows of 45 numbers"),
        ("dsa", {"a19/p1/s01.txt": dsa_segment()}, "none of the activities"),
        ("hugadb", {"a01/p1/s01.txt": ""}, "no file like HuGaDB_v2"),
        ("hugadb", {"HuGaDB_v2_various_01_00.txt": "a,b\n"}, "lacks HuGaDB's header"),
        ("hugadb", {"HuGaDB_v2_various_01_00.txt": hugadb_file() + "0.5\t" * 38 + "1\n"}, "16-bit counts"),
        ("dsa", {"a01/p1/s01.txt": "0" * 200_000}, "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_download_leaves_nothing_behind(locomode, tmp_path, monkeypatch, name, files, cause):
    monkeypatch.setattr(archive, "MAX_MEMBER_BYTES", 190_000)
    source = shutil.make_archive(tmp_path / "download", "zip", download(tmp_path / "download", files))
    (tmp_path / "data").mkdir()
    status, _, err = locomode("import", name, source, "-o", tmp_path / "data/set")
    assert (status, list((tmp_path / "data").iterdir())) == (1, [])
    assert cause in err
