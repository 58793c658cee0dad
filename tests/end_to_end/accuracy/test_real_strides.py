"""Speed, slope and the nine modes on real wearers whom the models never saw. The bounds are the aims."""

from pathlib import Path

import pytest

from locomode_device.recognition.model_loader import load_model
from support import shared_material
from tools.accuracy.strides import TREADMILLS, reported_shares, stride_figures, treadmill_walks
from tools.accuracy.tasks import recordings

pytestmark = pytest.mark.slow
SHANK, NINE = (load_model(Path(name)).model for name in ("shank", "shank-nine"))


@pytest.mark.parametrize(("data_set", "slope_deg"), TREADMILLS)
def test_speed_and_slope_on_a_treadmill(data_set, slope_deg):
    shared_material(f"data/{data_set}/test")
    figures = stride_figures(SHANK, treadmill_walks(data_set, slope_deg))
    assert figures["speed_error_m_s"] <= {"stroke": 0.05, "exoboot": 0.07}[data_set]
    assert figures["slope_error_deg"] <= 1.5
    assert figures["stride_coverage"] >= 0.9


def test_shank_nine_finds_real_ramps():
    shared_material("data/luo/test")
    shares = reported_shares(NINE, recordings("luo", "test"))
    assert min(shares["RA"]["RA"], shares["RD"]["RD"]) >= 0.7
    assert shares["LW"]["LW"] >= 0.9


@pytest.mark.parametrize(("data_set", "most"), [("stroke", 0.03), ("exoboot", 0.05), ("hugadb", 0.05)])
def test_shank_nine_rarely_calls_level_ground_a_ramp(data_set, most):
    shared_material(f"data/{data_set}/test")
    level = reported_shares(NINE, recordings(data_set, "test"))["LW"]
    assert level["RA"] + level["RD"] <= most
