"""Epochs of two channels, for the blocks that take them."""

from fractions import Fraction

from flowbci.engine import Epochs, Event

SPEC = Epochs(("a", "b"), "uV", Fraction(200), -30, 150)


def epochs(*items):
    return SPEC, [Event(Fraction(n), label, x) for n, (label, x) in enumerate(items)]
