"""A running daemon's state as plain data."""

import os
from collections.abc import Sequence
from typing import Any

from locomode_device.daemon.loop import Daemon
from locomode_device.daemon.pipeline import Pipeline
from locomode_device.fault_log import FaultLog
from locomode_device.outputs.sender import Sender
from locomode_device.recognition.networks.published.deep import has_runtime
from locomode_device.recording.run_recorder import RunRecorder
from locomode_shared import __version__
from locomode_shared.modes import NO_DECISION, Status


def snapshot(
    daemon: Daemon, senders: Sequence[Sender], recorder: RunRecorder | None = None
) -> dict[str, Any]:
    forced, until = daemon.controls.forcing
    left_s = until - daemon.clock.now()
    report, active = daemon.last_report, daemon.models.active
    decision = report.result.decision if report else NO_DECISION[Status.STARTING]
    return {
        "running": True,
        "version": __version__,
        "has_onnxruntime": has_runtime(),
        "engine": daemon.watcher.engine,
        "pid": os.getpid(),
        "uptime_s": round(report.time_s, 2) if report else 0.0,
        **decision._asdict(),
        "problem": active.problem if active else "",
        "live": bool(report and report.frame.live),
        "wearer": active.wearer if active else "",
        "allowed": daemon.controls.allowed,
        "forced": {"mode": forced, "for_s": round(left_s, 1)} if left_s > 0 else None,
        "record": str(recorder.folder.absolute()) if recorder else None,
        "record_problem": recorder.problem if recorder else "",
        "model": _model(active),
        "model_problem": daemon.watcher.problem,
        "worst_tick_ms": round(1000 * daemon.worst_tick_s, 2),
        "next_model": _model(daemon.models.candidate),
        "faults": dict(daemon.faults.counts) | (dict(active.faults.counts) if active else {}),
        "sensors": {
            feed.sensor.place: {
                "source": feed.sensor.source,
                "channels": feed.driver.channels,
                "status": feed.status,
                "rate_hz": round(feed.rate_hz, 1),
                **_faults(feed.faults),
            }
            for feed in daemon.feeds
        },
        "outputs": {
            sender.name: {"open": sender.is_open, "frames": sender.sent, **_faults(sender.faults)}
            for sender in senders
        },
    }


def _model(pipeline: Pipeline | None) -> dict[str, Any] | None:
    if pipeline is None:
        return None
    model = pipeline.loaded.model
    return {
        "fingerprint": pipeline.loaded.fingerprint,
        "kind": model.kind,
        "modes": list(model.reported_modes),
    }


def _faults(faults: FaultLog) -> dict[str, Any]:
    return {"faults": dict(faults.counts), "last_fault": faults.last_message}
