"""No filter at all: reports each tick's likeliest mode, as the published methods do."""

from math import exp, inf

from locomode_device.recognition.common.stage import Record
from locomode_device.recognition.policy.mode_filter import ModeFilter
from locomode_shared.modes import Status

_OK = Status.OK


class Likeliest(ModeFilter):
    name = "likeliest"

    def update(self, record: Record) -> None:
        if not record.decides:
            return
        if not (evidence := record.log_probabilities):
            self._decline(record)
        elif not sum(evidence) <= 0 or (best := max(evidence)) == -inf:
            self._fail(record)
        else:
            record.mode, record.status = self._modes[evidence.index(best)], _OK
            record.confidence = exp(best) if best < 0 else 1.0
