"""Vectors as plain tuples. With three elements, these are several times faster than numpy."""

from collections.abc import Sequence

Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)


def scaled(factor: float, a: Sequence[float]) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


def plus(a: Sequence[float], factor: float, b: Sequence[float]) -> Vector:
    """a + factor * b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def cross(a: Sequence[float], b: Sequence[float]) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
