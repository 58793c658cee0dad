"""Tries an output with frames that say STOPPED, on which no controller acts."""

import contextlib
import itertools

from locomode_device.clock import Clock, deadlines
from locomode_device.diagnostics.doctor.finding import Finding, Verdict, require_access
from locomode_device.outputs import make_link
from locomode_device.outputs.can_link import CanLink
from locomode_device.outputs.framer import Framer
from locomode_device.outputs.link import LinkBusyError, Report
from locomode_device.outputs.sender import Sender
from locomode_device.outputs.stdout_link import StdoutLink
from locomode_shared.errors import LocomodeError
from locomode_shared.modes import Status
from locomode_shared.wire.result import NO_RESULT

TRIAL_FRAMES = 30


def check_link(text: str, clock: Clock) -> Finding:
    try:
        link = make_link(text)
        require_access(link.libraries, link.device, text)
    except LocomodeError as error:
        return Finding(Verdict.FAIL, "output", str(error))
    if isinstance(link, StdoutLink):
        return Finding(Verdict.OK, "output", "standard output")
    link.prepare_trial()
    (sender := Sender(text, link, clock)).open()
    if sender.open_error:
        return Finding(Verdict.FAIL, "output", f"{text}: {sender.explain(sender.open_error)}")
    with contextlib.closing(sender):
        _send_trial_frames(sender, clock)
        return _judge_trial(sender)


def _send_trial_frames(sender: Sender, clock: Clock) -> None:
    framer, stopped = Framer(), NO_RESULT[Status.STOPPED]
    for deadline in itertools.islice(deadlines(clock), TRIAL_FRAMES):
        frame = framer.frame(stopped, {}, float("inf"), live=False)
        sender.send(Report(0.0, deadline, clock.now(), stopped, frame))


def _judge_trial(sender: Sender) -> Finding:
    if sender.sent < TRIAL_FRAMES:
        return Finding(Verdict.FAIL, "output", f"{sender.name}: {sender.faults.last_message}")
    took = f"{sender.name} took {TRIAL_FRAMES} frames"
    try:
        # A CAN controller may hold all of the frames, and so take them on a bus with nobody on it.
        if sender.link.confirm_trial(TRIAL_FRAMES):
            return Finding(Verdict.OK, "output", f"{took}, and each was acknowledged")
    except Exception as error:  # driver libraries raise all sorts
        cause = str(error) if isinstance(error, LinkBusyError) else sender.explain(error)
        return Finding(Verdict.FAIL, "output", f"{sender.name}: {cause}")
    if isinstance(sender.link, CanLink):
        doubt = "but cannot tell if they were acknowledged; check that the controller has heard them"
        return Finding(Verdict.WARN, "output", f"{took}, {doubt}")
    return Finding(Verdict.OK, "output", took)
