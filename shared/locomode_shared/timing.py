"""The time base of every model, recording and frame."""

RATE_HZ = 100
TICK_S = 1 / RATE_HZ
MIN_SENSOR_RATE_HZ = 20
DEFAULT_AGE_LIMIT_S = 0.1
# Times closer than this are the same instant, whatever rounding did to them.
TIME_TOLERANCE_S = 1e-6
