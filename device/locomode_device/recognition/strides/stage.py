"""Follows the leg from landing to landing, and gives a stride at each mid-stance."""

from collections.abc import Sequence
from math import atan2, degrees, dist, hypot
from operator import itemgetter

from locomode_device.recognition.common.stage import Record, Sensors, Stage
from locomode_device.recognition.strides.lever import LeverFit
from locomode_device.recognition.strides.mid_stance import AnklePath, MidStance, MidStanceMean, path_between
from locomode_device.recognition.strides.parameters import StrideParameters
from locomode_device.recognition.strides.rest import RestCalibration
from locomode_device.recognition.strides.smoothing import SmoothedValue
from locomode_device.recognition.strides.strapdown import STRIDE_STEP_S, Strapdown
from locomode_device.recognition.strides.swings import SwingDetector
from locomode_device.recognition.strides.trust import SampleFlaws, uncertainty_deg
from locomode_device.recognition.strides.vectors import Vector, cross, scaled
from locomode_shared.channels import GRAVITY, imu_channels, whole_imus
from locomode_shared.models.kinds import DEFAULT_KIND
from locomode_shared.models.model_file import Model, require
from locomode_shared.modes import STILL_MODES
from locomode_shared.timing import TICK_S

STRIDES = "strides"
# Mid-stance's weights end this many standard deviations from their centre.
MID_STANCE_REACH = 3.0
# The health stage checks only a tick's newest sample. A mean holds a broken one if it is NaN, beyond the
# first of these, or further than the second from that sample's angular rate.
LARGEST_MEAN, SPOILT_MEAN_RATE = 1000.0, 7.0
STRIDE_PLACES = ("right_shank", "right_foot", "left_shank", "left_foot")


def stride_place(channels: Sequence[str]) -> str | None:
    """The IMU that strides come from. As for gait, the right leg comes first."""
    return next((place for place in STRIDE_PLACES if place in whole_imus(channels)), None)


class StridesStage(Stage):
    name, defaults = STRIDES, StrideParameters()
    parameters: StrideParameters

    def __init__(self, model: Model, sensors: Sensors) -> None:
        super().__init__(model, sensors)
        place = stride_place(model.channels) or ""
        require(bool(place), "strides need all six channels of a shank or foot")
        self._select = itemgetter(*map(model.channels.index, imu_channels(place)))
        self._is_shank, self._has_gait = place.endswith("shank"), "gait" in model.stages
        self.reset()

    @classmethod
    def is_implied(cls, model: Model) -> bool:
        return model.kind == DEFAULT_KIND and stride_place(model.channels) is not None

    def reset(self) -> None:
        limits = self.parameters
        self._rest, self._lever, self._flaws = RestCalibration(limits), LeverFit(limits), SampleFlaws(limits)
        self._speed, self._slope = SmoothedValue(limits), SmoothedValue(limits)

    def interrupt(self, record: Record) -> None:
        self._swings = SwingDetector(self.parameters)
        self._first_half: Sequence[float] | None = None
        self._stop()
        self._withdraw(record)

    def _stop(self) -> None:
        self._strapdown: Strapdown | None = None
        self._mean: MidStanceMean | None = None  # from a landing until mid-stance has passed
        self._start: MidStance | None = None
        self._gravity: Vector | None = None  # as the last stride measured it
        self._path: AnklePath | None = None  # of the last stride, if it is trusted
        self._rest.interrupt()
        self._speed.restart()
        self._slope.restart()

    def update(self, record: Record) -> None:
        axes = self._select(record.sample)
        self._flaws.add(axes)
        if record.mean_sample:
            mean = self._select(record.mean_sample)
            if hypot(*mean) < LARGEST_MEAN and dist(mean[3:], axes[3:]) < SPOILT_MEAN_RATE:
                axes = mean
        if self._first_half is None:
            self._first_half = axes
        else:
            self._step(self._first_half, axes)
            self._first_half = None

        path = self._path
        if (
            not path
            or record.recovery_ticks
            or (record.phase is None if self._has_gait else record.mode in STILL_MODES)
        ):
            if self._reported:
                self._withdraw(record)
        elif self._strapdown:
            record.stride_age_s = self._strapdown.time_s
            if path is not self._reported:
                self._report(path, record)

    def _report(self, path: AnklePath, record: Record) -> None:
        record.speed_m_s, record.slope_deg = self._speed.mean, self._slope.mean
        record.stride_length_m, record.stride_rise_m = path.length_m, path.rise_m
        record.stride_duration_s, record.slope_error_deg = path.duration_s, self._slope.error
        self._reported: AnklePath | None = path

    def _withdraw(self, record: Record) -> None:
        record.speed_m_s = record.slope_deg = record.stride_length_m = record.stride_rise_m = None
        self._reported = None

    def _step(self, first: Sequence[float], second: Sequence[float]) -> None:
        """Takes the mean of two ticks. That keeps an impact's whole impulse, at half the work."""
        (a0, b0, c0, x0, y0, z0), (a, b, c, x, y, z) = first, second
        acc = 0.5 * (a0 + a), 0.5 * (b0 + b), 0.5 * (c0 + c)
        x, y, z = 0.5 * (x0 + x), 0.5 * (y0 + y), 0.5 * (z0 + z)
        swings, strapdown = self._swings, self._strapdown
        if not strapdown:
            self._rest.add(acc, (x, y, z))
        x0, y0, z0 = self._rest.gyro_bias
        gyro = x - x0, y - y0, z - z0
        if strapdown:
            strapdown.advance(acc, gyro)
        if swings.has_landed(gyro[1]):
            if not strapdown or self._mean:  # the first stance, or the last one ended before its middle
                self._stop()
                self._strapdown = strapdown = Strapdown(acc, gyro)
            self._lever.end_stance()
            self._mean, self._landed_at_s = MidStanceMean(), strapdown.time_s
        if strapdown:
            if self._path and strapdown.time_s > self.parameters.overdue * self._path.duration_s:
                self._path = None
            if not swings.is_walking:
                self._stop()
            elif not swings.is_swinging:
                self._follow_stance(strapdown)

    def _follow_stance(self, strapdown: Strapdown) -> None:
        limits, expected_s = self.parameters, self._swings.expected_stance_s
        share = self._swings.since_landing_s / expected_s
        if self._gravity and self._is_shank and limits.flat_from < share < limits.flat_until:
            self._lever.add(strapdown, self._gravity)
        deviations = (share - limits.mid_stance) / limits.mid_stance_spread
        if not self._mean or deviations < -MID_STANCE_REACH:
            return
        self._mean.add(strapdown, min(deviations, MID_STANCE_REACH))
        if deviations + STRIDE_STEP_S / expected_s / limits.mid_stance_spread > MID_STANCE_REACH:
            end, self._mean = self._mean.result(), None
            if self._start:
                self._finish_stride(
                    path_between(self._start, end, self._lever.lever_m * self._is_shank), strapdown
                )
            self._start, self._flaws.held, self._flaws.clipped = end, 0, 0
            strapdown.move_origin(end.time_s, end.velocity, end.position)

    def _finish_stride(self, path: AnklePath, strapdown: Strapdown) -> None:
        limits, flaws, duration_s = self.parameters, self._flaws, path.duration_s
        path = path._replace(rise_m=path.rise_m + self._missed_rise_m(path))
        held_share = flaws.held * TICK_S / duration_s
        error = uncertainty_deg(path, held_share, flaws.clipped, self._rest.gravity, self._gravity, limits)
        if self._gravity:
            drift = scaled(1.0 / (GRAVITY * GRAVITY * duration_s), cross(self._gravity, path.gravity))
            self._rest.add_drift(strapdown.to_imu_axes(drift))
        self._gravity, self._path = path.gravity, path if error <= limits.max_error_deg else None
        if self._path:
            self._speed.add(hypot(path.length_m, path.rise_m) / duration_s, limits.speed_scatter_m_s)
            self._slope.add(degrees(atan2(path.rise_m, path.length_m)), error)
        else:
            self._speed.skip()
            self._slope.skip()

    def _missed_rise_m(self, path: AnklePath) -> float:
        """Corrects for the part of the heel strike that the accelerometer missed.

        That error in the vertical velocity shows as a wrong gravity. `path_between` has spread it evenly over
        the stride, but it arose at the landing.
        """
        limits, rest = self.parameters, self._rest
        gravity_error, most = hypot(*path.gravity) - rest.gravity, limits.uncalibrated_gravity_error
        if not rest.is_calibrated:
            gravity_error = min(max(gravity_error, -most), most)
        velocity_error = limits.impact_share * gravity_error * path.duration_s
        sag_m = limits.shank_sag * path.length_m * self._is_shank
        return velocity_error * (self._landed_at_s - path.duration_s / 2) + sag_m
