import dataclasses

import numpy as np
import pytest

from locomode_device import LocomodeError
from locomode_device.recognition.model_loader import load_model
from locomode_host.training.published import forest
from locomode_shared.models.model_file import encode_model
from wearers import model_of, trained


def test_a_sample_beside_a_threshold_falls_on_the_side_that_scikit_learn_chooses():
    lower = np.random.default_rng(0).normal(size=1000).astype(np.float32)
    upper = np.nextafter(lower, np.float32(np.inf))
    assert (forest._rounded_down((lower.astype(float) + upper) / 2) == lower).all()


def test_each_draw_of_windows_has_the_rarest_mode(monkeypatch):
    monkeypatch.setattr(forest, "WINDOWS_PER_DRAW", 2)
    fitted = trained.__wrapped__("forest").fitted
    assert (len(fitted.arrays["roots"]), fitted.arrays["shares"].shape[1]) == (100, len(fitted.modes))


@pytest.mark.parametrize("name", ["inputs", "children", "ballots"])
def test_a_node_that_no_check_vector_visits_may_not_point_outside(name, tmp_path):
    model = model_of("forest")
    (indices := model.arrays[name].copy())[-1] = 10**8
    with pytest.raises(LocomodeError, match="points outside"):
        load_model(tmp_path, encode_model(dataclasses.replace(model, arrays=model.arrays | {name: indices})))
