"""Interval arithmetic on arrays, rounded outwards (Lv 2015, chapter II).

Every result holds every value that exact arithmetic could give. A box is an interval whose last
axis runs over the coordinates. An element is empty where its low end is above its high end; only
the set operations accept empty elements.
"""

from dataclasses import dataclass
from types import EllipsisType
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from wsn_localization.core.arrays import Array

# IEEE 754 rounds + - * / and the square root correctly, but promises nothing for exp and log.
_LIBRARY_ERROR = 4 * np.finfo(float).eps
_Operand: TypeAlias = "Interval | Array | float"
_Index = int | slice | np.bool_ | Array | EllipsisType | None


@dataclass(frozen=True, eq=False, slots=True)
class Interval:
    low: Array
    high: Array

    # Makes `array + interval` call this class rather than broadcast over it.
    __array_ufunc__ = None

    @classmethod
    def of(cls, value: _Operand) -> "Interval":
        """An interval as it is, or exact numbers as intervals of no width."""
        if isinstance(value, Interval):
            return value
        exact = np.asarray(value, float)
        return cls(exact, exact)

    @classmethod
    def around(cls, centre: ArrayLike, radius: Array | float) -> "Interval":
        centre = np.asarray(centre, float)
        return _outward(centre - radius, centre + radius)

    @property
    def centre(self) -> Array:
        return np.asarray((self.low + self.high) / 2)

    @property
    def width(self) -> Array:
        return np.asarray(self.high - self.low)

    @property
    def empty(self) -> Array:
        return np.asarray(self.low > self.high)

    def __getitem__(self, index: _Index | tuple[_Index, ...]) -> "Interval":
        return Interval(self.low[index], self.high[index])

    def contains(self, other: _Operand) -> Array:
        other = Interval.of(other)
        return np.asarray((self.low <= other.low) & (other.high <= self.high))

    def __and__(self, other: "Interval") -> "Interval":
        """The intersection (II.10)."""
        return Interval(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def __or__(self, other: "Interval") -> "Interval":
        """The smallest interval that holds both (II.11)."""
        ours, theirs = self.emptied(self.empty), other.emptied(other.empty)
        return Interval(np.minimum(ours.low, theirs.low), np.maximum(ours.high, theirs.high))

    def emptied(self, where: Array) -> "Interval":
        """With those elements made empty, in the form that no hull or bound takes notice of."""
        return Interval(np.where(where, np.inf, self.low), np.where(where, -np.inf, self.high))

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __abs__(self) -> "Interval":
        nearest = np.maximum(np.maximum(self.low, -self.high), 0.0)
        return Interval(nearest, np.maximum(-self.low, self.high))

    def __add__(self, other: _Operand) -> "Interval":
        other = Interval.of(other)
        return _outward(self.low + other.low, self.high + other.high)

    def __sub__(self, other: _Operand) -> "Interval":
        other = Interval.of(other)
        return _outward(self.low - other.high, self.high - other.low)

    def __rsub__(self, other: _Operand) -> "Interval":
        return Interval.of(other) - self

    def __mul__(self, other: _Operand) -> "Interval":
        """II.14, where zero times infinity is zero."""
        other = Interval.of(other)
        with np.errstate(invalid="ignore"):
            ends = np.array([a * b for a in (self.low, self.high) for b in (other.low, other.high)])
        ends[np.isnan(ends)] = 0.0
        return _outward(ends.min(axis=0), ends.max(axis=0))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: _Operand) -> "Interval":
        """The whole line where the divisor holds zero."""
        other = Interval.of(other)
        unbounded = other.contains(0.0)
        with np.errstate(divide="ignore", over="ignore"):
            inverse = _outward(1 / other.high, 1 / other.low)
        return self * Interval(
            np.where(unbounded, -np.inf, inverse.low), np.where(unbounded, np.inf, inverse.high)
        )

    def square(self) -> "Interval":
        """Tighter than a product with itself (II.16)."""
        size = abs(self)
        return _not_negative(_outward(size.low * size.low, size.high * size.high))

    def sqrt(self) -> "Interval":
        """Of the part that is not negative."""
        root = _outward(np.sqrt(np.maximum(self.low, 0.0)), np.sqrt(np.maximum(self.high, 0.0)))
        return _not_negative(root)

    def exp(self) -> "Interval":
        with np.errstate(over="ignore"):
            low = np.minimum(np.exp(self.low), np.finfo(float).max)
            return _not_negative(_from_library(low, np.exp(self.high)))

    def log(self) -> "Interval":
        """Of the part that is positive, which must exist."""
        with np.errstate(divide="ignore"):
            return _from_library(np.log(np.maximum(self.low, 0.0)), np.log(self.high))

    def sum(self, axis: int) -> "Interval":
        # However n terms are added up, rounding errs by less than n eps times their total size.
        error = self.low.shape[axis] * np.finfo(float).eps
        return _outward(
            self.low.sum(axis) - error * np.abs(self.low).sum(axis),
            self.high.sum(axis) + error * np.abs(self.high).sum(axis),
        )


def _outward(low: Array, high: Array) -> Interval:
    return Interval(np.nextafter(low, -np.inf), np.nextafter(high, np.inf))


def _from_library(low: Array, high: Array) -> Interval:
    return _outward(low - _LIBRARY_ERROR * np.abs(low), high + _LIBRARY_ERROR * np.abs(high))


def _not_negative(interval: Interval) -> Interval:
    return Interval(np.maximum(interval.low, 0.0), interval.high)
