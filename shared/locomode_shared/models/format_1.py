"""Reads the header of a model file of format 1, which did not name its stages."""

from typing import Any


def with_stages(header: dict[str, Any]) -> dict[str, Any]:
    """The header as format 2 has it. The settings that chose the stages become their parameters."""
    settings, stages = dict(header["settings"]), {}
    limits = dict(settings.pop("filter") or {})
    if limits:
        stages["motion"] = {name: limits.pop(name) for name in ("rest_below", "rest_ticks")}
    if "setup_rules" in settings:
        stages["setup"] = {"rules": settings.pop("setup_rules")}
    if "gait" in settings:
        stages["gait"] = {}
    if "trust" in settings:
        stages["hysteresis"] = (limits or {"switch_at": 0.0}) | {"trust": settings.pop("trust")}
    else:
        stages["bayes_filter" if limits else "likeliest"] = limits
    if settings.pop("sit_needs_evidence", False):
        stages["posture_gate"] = {}
    return header | {"settings": settings, "stages": stages}
