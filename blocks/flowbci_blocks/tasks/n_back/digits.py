"""The n-back task's digits."""

import zlib
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from flowbci.engine import Duration, Event, Events, InputError, Timed, param
from flowbci.errors import quoted
from flowbci_blocks.protocol.conditions import condition_of
from flowbci_blocks.protocol.following import Whereabouts

_DIGITS = range(1, 10)
_BATCH = 12  # digits, among which the share of matches is fixed
_SHORTEST = Fraction(1, 10)


def digits(
    random: np.random.Generator, back: int, share: float
) -> Iterator[tuple[int, bool | None]]:
    """Each digit and whether it matches the one `back` before; None while there is no such one."""
    recent = [int(digit) for digit in random.choice(_DIGITS, back)]
    yield from ((digit, None) for digit in list(recent))
    while True:
        for match in (random.permutation(_BATCH) < round(share * _BATCH)).tolist():
            earlier = recent.pop(0)
            others = [digit for digit in _DIGITS if digit != earlier]
            recent.append(earlier if match else int(random.choice(others)))
            yield recent[-1], match


class NBack(Timed, name="n_back"):
    """Give digits from 1 to 9 during each phase of a protocol that has the value `back`.

    The events are `digit`, then `blank` when its time is up, and `stop` when the phase ends or is
    paused. After a pause the sequence starts afresh.
    """

    inputs = {"in": Events}
    outputs = {"out": Events}
    answer_within: Duration = param(2, "How long a digit stays, and may be answered.")
    gap: Duration = param("500 ms", "From then to the next digit.")
    match_share: float = param(1 / 3, "The share of digits that match, in twelfths.", ge=0, le=1)

    def setup(self, phases: Events) -> Events:
        for key in ("answer_within", "gap"):
            if getattr(self, key) < _SHORTEST:
                raise InputError("must be 100 ms or more", key)
        return Events()

    def reset(self) -> None:
        self._where, self._trial = Whereabouts(), 0
        self._coming: Iterator[Event] = iter(())
        self._next: Event | None = None

    def _sequence(self, now: Fraction, back: int) -> Iterator[Event]:
        about = {"back": back, "condition": condition_of(self._where)}
        for digit, match in digits(self._random, back, self.match_share):
            trial = self._trial + 1
            value = {"trial": trial, "digit": digit, "match": match}
            yield Event(now, "digit", value | about | {"within": float(self.answer_within)})
            self._trial = trial
            yield Event(now + self.answer_within, "blank", trial)
            now += self.answer_within + self.gap

    def _before(self, time: Fraction) -> list[Event]:
        events = []
        while self._next and self._next.time < time:
            events.append(self._next)
            self._next = next(self._coming)
        return events

    def _follow(self, event: Event) -> list[Event]:
        self._where.hear(event)
        what, values = event.label.partition("/")[0], event.value
        if what not in ("start", "end", "pause", "resume"):
            return []
        stopped = [Event(event.due, "stop")] if self._next else []
        self._next = None
        if what in ("start", "resume") and isinstance(values, dict) and "back" in values:
            if type(back := values["back"]) is not int or not 1 <= back <= 9:
                raise InputError(f"a phase's `back` is {quoted(back)}; expected 1 to 9")
            if what == "start":  # seeded by the phase, so that earlier pauses change nothing
                place = zlib.crc32(str(values.get("path")).encode())
                self._random = np.random.default_rng([self.context.seed, place])
            self._coming = self._sequence(event.due, back)
            self._next = next(self._coming)
        return stopped

    def step(self, start: Fraction, end: Fraction, phases: Sequence[Event]) -> list[Event]:
        events = []
        for event in phases:
            events += self._before(event.due) + self._follow(event)
        return events + self._before(end)
