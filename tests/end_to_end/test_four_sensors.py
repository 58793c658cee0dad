"""The papers' own set-ups: four BWT901CL, emulated at the wire, through the daemon to its frames."""

import numpy as np
import pytest

from locomode_host.emulators.sensors.motion import recorded_motion
from locomode_host.simulation import simulate_wearer
from locomode_host.simulation.route import Bout
from locomode_shared.modes import STANDARD_CODES
from support import runs
from wearers import places_of, trained

ROUTE = ["STAND", "LW", "SA", "LW", "SD", "LW"]


@pytest.mark.parametrize("link", ["bwt901 serial", "bwt901 rfcomm"])
@pytest.mark.parametrize("kind", ["gmm", "ddlmi"])
def test_it_follows_a_walk_names_the_previous_mode_and_stops_with_a_sensor(kind, link, rig):
    (rig.home / "current.lmw").write_bytes(trained(kind, epochs=100).data)
    walk = simulate_wearer(1, 1, 36, route=[Bout(mode, mode.replace("LW", "MLW"), 6) for mode in ROUTE])
    *_, last = [rig.attach(link, place, motion=recorded_motion(walk, place)) for place in places_of(kind)]
    rig.at(35, lambda: last.plug(False))
    rig.run(36)

    assert rig.kept_pace()
    assert rig.statuses(4, 35.9) == ["OK", "SENSOR_LOST"]
    said = np.array([report.result.mode for report in rig.between(0, 35)])
    assert [mode for mode, ticks in runs(said[400:]) if ticks > 150] == ROUTE
    assert (said == walk.labels[:3500])[400:].mean() > 0.8
    frames = [report.frame for report in rig.between(4, 35)]
    changes = {(frame.previous_mode, frame.mode) for frame in frames}
    assert changes & {(STANDARD_CODES["LW"], STANDARD_CODES[mode]) for mode in ("SA", "SD")}
