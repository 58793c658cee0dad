"""The total that turns a network's scores into log-probabilities."""

from collections.abc import Sequence
from math import exp, log

import numpy as np


def log_sum_exp(scores: Sequence[float]) -> float:
    """For a few numbers, plain Python is quicker than numpy."""
    try:
        return log(sum(map(exp, scores)))
    except (OverflowError, ValueError):  # too rare to subtract the maximum every time
        return float(np.logaddexp.reduce(scores))
