"""The units that a file does not state: takes them from the user or from a guess, and checks each guess."""

import logging
import math
from collections.abc import Mapping

import numpy as np

from locomode_host.recordings.importers import unit_fit
from locomode_host.recordings.importers.device import ACC, GYRO, Device, UnknownUnit, Values
from locomode_host.recordings.importers.units import factor_to_si, parse_unit
from locomode_shared.channels import GRAVITY
from locomode_shared.errors import LocomodeError

log = logging.getLogger(__name__)

_CHANNELS = {"acc": ACC, "gyro": GYRO}
_COMMON_UNITS = {"acc": "m/s2, g or mg", "gyro": "rad/s or deg/s"}
_COUNTS_PER = {"acc": "g", "gyro": "dps"}


@np.errstate(over="ignore")
def with_units(device: Device, given: Mapping[str, str]) -> Device:
    """Scales the columns of unknown unit, by the one `given` for `acc` or `gyro`, or else by the guess."""
    columns, unknown_units = dict(device.columns), {}
    for name, unknown in device.unknown_units.items():
        quantity = "gyro" if name in GYRO else "acc"
        columns[name] = columns[name] * (factor_to_si(given.get(quantity, unknown.guess)) or 1)
        if quantity not in given:
            unknown_units[name] = unknown
    return device._replace(columns=columns, unknown_units=unknown_units)


def require_fitting_units(device: Device) -> None:
    """Refuses a unit that is still unknown, or a guess that the numbers contradict.

    The device must have its times. The message suggests a unit only if the numbers fit it.
    """
    unknown = {
        quantity: each
        for quantity, names in _CHANNELS.items()
        if (each := next(filter(None, map(device.unknown_units.get, names)), None))
    }
    if not unknown:
        return
    assert device.time_s is not None
    acc, gyro = _vector(device, ACC), _vector(device, GYRO)
    ratio = math.nan if acc is None or gyro is None else unit_fit.turn_ratio(device.time_s, acc, gyro)
    factors = {quantity: factor_to_si(each.guess) or 1 for quantity, each in unknown.items()}
    fitting, wrong = {}, {quantity for quantity, each in unknown.items() if not each.guess}
    if "acc" in unknown and acc is not None:
        fitting["acc"] = unit_fit.fitting_acc_unit(acc / factors["acc"])
        size = unit_fit.size_in_g(acc)
        if size > unit_fit.MAX_SIZE or (size < 0.5 and fitting["acc"]):
            wrong.add("acc")
    if "gyro" in unknown and gyro is not None:
        fitting["gyro"] = unit_fit.fitting_gyro_unit(gyro / factors["gyro"], ratio * factors["gyro"])
        if ratio < unit_fit.POSSIBLE_RATIOS[0] or ratio > unit_fit.POSSIBLE_RATIOS[1]:
            wrong.add("gyro")
    if wrong:
        # A program that was taken for another may have other units throughout.
        asked = {each: unknown[each] for each in unknown if each in wrong or fitting.get(each)}
        raise LocomodeError(f"{device.path} {_problem(unknown[min(wrong)])}. {_advice(asked, fitting, acc)}")
    assumed = ", ".join(f"{quantity} in {each.guess} (assumed)" for quantity, each in unknown.items())
    log.info("%s: %s. To give another unit, add --column %s=:UNIT", device.title, assumed, max(unknown))


def _vector(device: Device, names: list[str]) -> Values | None:
    """The shape is (rows, 3). The channels may have a place."""
    found = [values for name in names for own, values in device.columns.items() if own.endswith(name)]
    return np.column_stack(found) if len(found) == 3 else None


def _problem(unknown: UnknownUnit) -> str:
    if unknown.written:
        return f"gives {unknown.written!r} as the unit of {unknown.heading}, which locomode does not know"
    return f"states no unit of {unknown.heading}" + f", and {unknown.guess} does not fit" * bool(
        unknown.guess
    )


def _advice(asked: Mapping[str, UnknownUnit], fitting: Mapping[str, str], acc: Values | None) -> str:
    if all(fitting.get(each) and _allows(asked[each].written, fitting[each]) for each in asked):
        flags = " ".join(f"--column {each}=:{fitting[each]}" for each in asked)
        return f"Its numbers fit these units, but check them in the sensor's manual: {flags}"
    if acc is not None and "acc" in asked and not asked["acc"].guess and _are_counts(acc):
        flags = " ".join(f"--column {each}=:COUNTS/{_COUNTS_PER[each]}" for each in asked)
        return (
            f"Its numbers look like raw counts, of about {unit_fit.size_in_g(acc) * GRAVITY:.0f}. "
            f"Look up the counts per unit for the chip and its range, and give them: {flags}"
        )
    flags = " ".join(f"--column {each}=:UNIT" for each in asked)
    units = ", and ".join(f"for {each} {_COMMON_UNITS[each]}" for each in asked)
    return f"Its numbers do not tell the unit. Look it up ({units}, or a factor to SI units): {flags}"


def _allows(written: str, unit: str) -> bool:
    """A unit that the file states wins over the numbers. But a rate is often headed (deg)."""
    return not written or unit == f"{parse_unit(written)}/s"


def _are_counts(acc: Values) -> bool:
    return bool((np.nan_to_num(acc) % 1 == 0).all()) and unit_fit.size_in_g(acc) > unit_fit.MAX_SIZE
