"""Exact time as whole numbers, which are quicker than fractions."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from flowbci.engine.ports import Grid, Sampled, Spec


class Ticks:
    """Time as whole ticks, fine enough that every sample of the graph falls on one."""

    def __init__(self, times: Iterable[Fraction]) -> None:
        self.per_second = math.lcm(*(time.denominator for time in times))

    def of(self, time: Fraction) -> int:
        return -(-time.numerator * self.per_second // time.denominator)

    def time(self, ticks: int) -> Fraction:
        return Fraction(ticks, self.per_second)

    def counter(self, grid: Grid) -> Callable[[int], int]:
        """`Grid.count` for a time in ticks."""
        start, period = self.of(grid.start), self.of(grid.period)
        return lambda ticks: -((start - ticks) // period) if ticks > start else 0

    def next_sample(self, spec: Spec | None) -> Callable[[int], int]:
        """The first time, from a given one on, at which a wire can carry something."""
        if not isinstance(spec, Sampled):
            return lambda ticks: ticks
        start, period = self.of(spec.grid.start), self.of(spec.grid.period)
        return lambda ticks: ticks + (start - ticks) % period if ticks > start else start
