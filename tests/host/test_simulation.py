import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.signal import find_peaks
from scipy.spatial.transform import Rotation

from exact_walker import ExactWalker
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.gaits import GAITS
from locomode_host.simulation.kinematics import move, speed_and_slope
from locomode_host.simulation.route import NINE_MODES, Bout, lay_out
from locomode_host.simulation.wearer import Wearer
from locomode_shared.channels import GRAVITY, LEG_PLACES, imu_channels
from locomode_shared.recordings.csv_file import read_recording
from locomode_shared.recordings.recording import SLOPE_COLUMN, SPEED_COLUMN


def steady(mode, number=1):
    return simulate_wearer(0, number, 30, route=[Bout(mode, mode, 30)])


def test_a_walk_has_nine_modes_six_places_and_says_that_it_is_simulated():
    recording = simulate_wearer(0, 1, 90)
    assert set(recording.labels) == {*NINE_MODES, ""}
    assert np.isfinite(
        recording.samples([name for place in LEG_PLACES for name in imu_channels(place)])
    ).all()
    assert recording.simulated
    assert "simulated" in recording.wearer


def test_wearers_differ_and_a_seed_repeats():
    first, again, other = (steady("MLW", n).columns["left_foot_gyro_y"].tolist() for n in (1, 1, 2))
    assert first == again != other


def test_at_rest_an_imu_reads_gravity_along_the_documented_axes():
    standing, sitting = (
        steady(mode).samples(imu_channels("left_thigh")).mean(axis=0) for mode in ("STAND", "SIT")
    )
    assert np.linalg.norm(standing[:3]) == pytest.approx(9.81, abs=0.5)
    assert standing[2] > 9
    assert sitting[0] > 8.5


@pytest.mark.parametrize(
    ("mode", "lowest", "highest"), [("SLW", 90, 101), ("MLW", 104, 116), ("FLW", 119, 130)]
)
def test_cadence_and_alternating_legs(mode, lowest, highest):
    columns = steady(mode).columns
    right, left = (
        find_peaks(-columns[f"{side}_shank_gyro_y"], 2.5, distance=60)[0] for side in ("right", "left")
    )
    stride = np.diff(right).mean()
    assert lowest <= 120 * 100 / stride <= highest
    assert np.abs(left - right[5]).min() / stride == pytest.approx(0.5, abs=0.1)


def test_the_body_travels_as_each_mode_says():
    random = np.random.default_rng(0)
    wearer = Wearer(random)
    velocity = {mode: move(wearer, lay_out([Bout(mode, mode, 10)]), random).hip_velocity for mode in GAITS}
    speed = {mode: np.hypot(*values.T[:2]).mean() for mode, values in velocity.items()}
    climb = {mode: values[:, 2].mean() for mode, values in velocity.items()}
    assert 0.6 < speed["SLW"] < speed["MLW"] < speed["FLW"] < 2
    assert climb["SA"] > climb["RA"] > climb["MLW"] > climb["RD"] > climb["SD"]
    assert climb["SA"] > 0 > climb["SD"]


@pytest.mark.parametrize("mode", ["STAND", "SIT", "LW", "SA"])
def test_one_mode_alone_fills_the_time(mode):
    labels = simulate_wearer(0, 1, 20, ["right_shank"], [mode]).labels
    assert (len(labels), set(labels) - {""}) == (2000, {mode})


@pytest.mark.parametrize("mode", ["FLW", "RD", "SA"])
def test_the_true_speed_and_slope_are_those_of_the_ankle_from_stride_to_stride(mode):
    random = np.random.default_rng(0)
    body = move(Wearer(random), lay_out([Bout(mode, mode, 20)]), random)
    foot = body.segments["right_foot"]
    ankle, strikes = np.cumsum(body.hip_velocity, axis=0) / 100 + foot.joint, np.flatnonzero(foot.strikes)
    steps = np.diff(ankle[strikes], axis=0)
    length = np.hypot(*steps.T[:2]).sum()
    speed, slope = map(np.nanmean, speed_and_slope(body))
    assert speed == pytest.approx(100 * np.hypot(length, steps[:, 2].sum()) / np.ptp(strikes), abs=0.01)
    assert slope == pytest.approx(np.degrees(np.arctan2(steps[:, 2].sum(), length)), abs=0.5)


def test_the_truth_is_written_only_on_request_and_changes_nothing_else(locomode, tmp_path):
    arguments = "--wearers", 1, "--minutes", 0.5, "--sensors", "left_shank", "--modes", "STAND,SA"
    assert locomode("simulate", "-o", tmp_path / "plain", *arguments)[0] == 0
    assert locomode("simulate", "-o", tmp_path / "true", *arguments, "--strides")[0] == 0
    plain, true = (read_recording(next(tmp_path.glob(f"{name}/*/*.gz"))) for name in ("plain", "true"))
    assert list(true.columns) == [*plain.columns, SPEED_COLUMN, SLOPE_COLUMN]
    assert (true.samples(list(plain.columns)) == plain.samples(list(plain.columns))).all()
    truth = true.samples([SPEED_COLUMN, SLOPE_COLUMN])
    assert np.isnan(truth[true.labels == "STAND"]).all()
    assert np.nanmedian(truth, axis=0) == pytest.approx([0.5, 31], rel=0.25)


@pytest.mark.parametrize(("place", "speed", "slope"), [("right_shank", 1.3, 8), ("left_foot", 0.5, -30)])
def test_integrating_the_exact_walkers_imu_gives_its_speed_and_slope(place, speed, slope):
    mounting = Rotation.from_rotvec([0.3, -1, 2])
    walker = ExactWalker(speed, slope, place, stride_s=1.2, mounting=mounting, noise=0)
    recording = walker.recording(1.2, rate_hz=1000)
    acc, gyro = np.hsplit(recording.samples(imu_channels(place)).astype(float), 2)
    around, chips = walker.pose(np.array([-1e-4, 0, 1e-4]))
    attitudes = [chips[1]]
    for turn in Rotation.from_rotvec((gyro[1:] + gyro[:-1]) / 2000):
        attitudes.append(attitudes[-1] * turn)
    acc = Rotation.concatenate(attitudes).apply(acc) - [0, 0, GRAVITY]
    velocity = (around[2] - around[0]) / 2e-4 + cumulative_trapezoid(acc, dx=0.001, axis=0, initial=0)
    forward, left, up = velocity[:-1].mean(axis=0)
    assert np.linalg.norm([forward, left, up]) == pytest.approx(speed, abs=0.002)
    assert np.degrees(np.arctan2(up, np.hypot(forward, left))) == pytest.approx(slope, abs=0.05)
