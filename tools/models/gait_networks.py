"""Trains the two gait networks that the ready-made models carry, and that users' models start from."""

from locomode_device.learning.network.gradient_descent import Schedule
from locomode_host.training.gait.builder import GaitNetwork, train_gait
from locomode_host.training.gait.walks import walks_of
from tools.accuracy.tasks import recordings

SCHEDULE = Schedule(steps=8000, rate=8e-3, dropout=0.05, uses_muon=True)
# For each segment: its data sets, and the share of the training that each gets.
SHARES = {
    "shank": {"bliss": 5, "bath": 2, "stroke": 1, "elderly": 1, "hugadb": 2},
    "thigh": {"elderly": 1, "hugadb": 2},
}
# Its pressure cells let go before the toes do, so the rule on the shank's rate is nearer to the truth.
DOUBTFUL_CONTACT = "elderly"


def gait_network(segment: str) -> GaitNetwork:
    groups = []
    for data_set, share in SHARES[segment].items():
        walks = [
            walk
            for recording in recordings(data_set, "train")
            for side in ("right", "left")
            for walk in walks_of(recording, f"{side}_{segment}", uses_column=data_set != DOUBTFUL_CONTACT)
        ]
        groups += [walks] * share
    network = train_gait(groups, SCHEDULE, 0, None, lambda done, total: None)
    return network._replace(origin=f"the gait network of the ready-made `{segment}`")
