"""One stream of a replay, recomputed against recorded."""

import json
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from flowbci.api.rounding import TOLERANCE, Extent, Levels, distance
from flowbci.engine import Array, Event, Grid, Tape
from flowbci.engine.marks import recorded_spans
from flowbci.errors import quoted
from flowbci.graph.values import to_plain
from flowbci.recording.xdf_scan import StoredStream, scan
from flowbci.units import show_time

# What has a scale of its own: a channel's index, or an event's label and a place in its value.
Channel = tuple[int | str, ...]


class Verdict(StrEnum):
    """From best to worst."""

    IDENTICAL = "identical"
    ROUNDING = "equal to rounding"
    DIFFERENT = "different"


def stored_chunks(path: Path, name: str) -> Iterator[Any]:
    return (values for _, _, values in scan(path, name) if len(values))


def _take_floats(value: Any, place: Channel, floats: dict[Channel, list[float]]) -> Any:
    """The value without its floats, which go into `floats`. Those of one list share a place."""
    if isinstance(value, float):
        floats.setdefault(place, []).append(value)
        return ...
    if isinstance(value, dict):
        return {key: _take_floats(item, (*place, key), floats) for key, item in value.items()}
    if isinstance(value, list):
        return [
            _take_floats(item, (*place, index) if isinstance(item, list) else place, floats)
            for index, item in enumerate(value)
        ]
    return value


def _split(label: str, value: Any) -> tuple[str, dict[Channel, Array]]:
    """What must be exact in an event's value (as text, so True is not 1), and what may round."""
    floats: dict[Channel, list[float]] = {}
    exact = repr(_take_floats(value, (label,), floats))
    return exact, {place: np.array(values) for place, values in floats.items()}


class Comparison:
    """One stream, recomputed against recorded."""

    def __init__(self, path: Path, stream: StoredStream, whole: bool) -> None:
        self.stream, self._path, self._whole = stream, path, whole
        self._chunks = stored_chunks(path, stream.name)
        self._samples, self._events = Tape(np.zeros((0, *stream.shape))), deque[Event]()
        self._levels = defaultdict[Channel, Levels](Levels)
        self.compared = 0
        self.first: float | None = None  # the time of the first difference, even of one bit
        self.different_from: float | None = None  # and of the first that is not rounding
        self.largest, self.remark = 0.0, ""
        self.relative = 0.0  # the largest difference, as a share of its channel's scale

    @property
    def verdict(self) -> Verdict:
        if self.first is None:
            return Verdict.IDENTICAL
        return Verdict.ROUNDING if self.different_from is None else Verdict.DIFFERENT

    @cached_property
    def _extents(self) -> dict[Channel, Extent]:
        """A second pass over the file, which an identical stream never needs."""
        extents = defaultdict[Channel, Extent](Extent)
        for chunk in stored_chunks(self._path, self.stream.name):
            if self.stream.kind == "events":
                for event in chunk:
                    for place, values in _split(event.label, event.value)[1].items():
                        extents[place].add(values)
            else:
                for index in range(chunk.shape[1]):
                    extents[(index,)].add(chunk[:, index])
        return extents

    def _unequal(self, time: Fraction | float) -> None:
        self.first = float(time) if self.first is None else min(self.first, float(time))

    def _differs(self, time: Fraction | float, remark: str = "") -> None:
        self._unequal(time)
        if self.different_from is None or time < self.different_from:
            self.different_from, self.remark = float(time), remark

    def _add_numbers(self, channel: Channel, recorded: Array, again: Array, times: Any) -> None:
        times = np.broadcast_to(times, recorded.shape)
        if self._levels[channel].few:
            self._levels[channel].add(recorded, again, times)
        if np.array_equal(recorded, again) or not (apart := distance(recorded, again)).any():
            return
        self._unequal(times[apart > 0][0])
        largest, scale = float(apart.max()), self._extents[channel].scale
        self.largest = max(self.largest, largest)
        self.relative = max(self.relative, largest / scale if scale else math.inf)
        if len(beyond := times[apart > TOLERANCE * scale]):
            self._differs(beyond[0])

    def _time(self, index: int) -> Fraction:
        return self.stream.start + index / self.stream.rate

    def _fill(self, count: int) -> int:
        """Read on until `count` recorded samples wait, and say how many of them there are."""
        tape = self._samples
        while tape.end - tape.first < count and (more := next(self._chunks, None)) is not None:
            tape.append(more)
        return min(count, tape.end - tape.first)

    def add(self, chunk: Any) -> None:
        if self.stream.kind == "events":
            for event in chunk:
                self._add_event(event)
            return
        recorded = self._samples.take(count := self._fill(len(chunk)))
        if recorded.shape[1:] != chunk.shape[1:]:
            self._differs(self._time(self.compared), "it has other channels")
        elif count:
            times = Grid(self.stream.rate, self.stream.start).times(self.compared, count)
            for index in range(chunk.shape[1]):
                then, now = (x[:count, index].reshape(count, -1) for x in (recorded, chunk))
                self._add_numbers((index,), then, now, times[:, None])
        self.compared += count
        if self._whole and count < len(chunk):
            self._differs(self._time(self.compared), "the replay has more samples")

    def _next_event(self) -> Event | None:
        self._events.extend(() if self._events else next(self._chunks, ()))
        return self._events.popleft() if self._events else None

    def _add_event(self, event: Event) -> None:
        if (recorded := self._next_event()) is None:
            if self._whole:
                self._differs(event.time, f"{event.label!r} was not recorded")
            return
        self.compared += 1
        label, time = str(event.label), min(recorded.time, event.time)
        value = json.loads(json.dumps(to_plain(event.value), default=str))  # as it would be stored
        (exact, floats), (was_exact, were) = _split(label, value), _split(label, recorded.value)
        if label != recorded.label:
            self._differs(time, f"{label!r} against {recorded.label!r}")
        elif float(event.time) != float(recorded.time):
            shift = float(event.time) - float(recorded.time)
            way = "later" if shift > 0 else "earlier"
            self._differs(time, f"{label!r} comes {abs(shift):.3g} s {way}")
        elif exact != was_exact:
            self._differs(time, f"{label!r} has {quoted(value)} against {quoted(recorded.value)}")
        else:
            for place, values in floats.items():
                self._add_numbers(place, were[place], values, float(time))

    def add_marks(self, recorded: Sequence[Event], again: Sequence[Event]) -> None:
        """Given the log of each run, once all samples are added."""
        if self.stream.kind == "events":
            return
        count = self.compared
        if not self._whole:  # its log may have been cut off before its samples were
            logged = max((event.time for event in recorded), default=Fraction(0))
            count = min(count, round((logged - self.stream.start) * self.stream.rate) + 1)
        then, now = (set(recorded_spans(log, self.stream.name, count)) for log in (recorded, again))
        stops = defaultdict(list)
        for channel, first, stop, cause in then ^ now:
            stops[first, channel, cause].append(stop)
        # Two spans that begin alike differ from where the shorter ends.
        if places := [min(ends) if ends[1:] else first for (first, _, _), ends in stops.items()]:
            self._differs(self._time(min(places)), "it has other marks of invalid data")

    def finish(self) -> None:
        if self._whole and self.stream.kind == "events":
            if left := self._next_event():
                self._differs(left.time, f"{left.label!r} was recorded, but not recomputed")
        elif self._whole and self._fill(1):
            self._differs(self._time(self.compared), "the replay has fewer samples")
        for levels in self._levels.values():
            for time, recorded, again in levels.flips():
                self._differs(time, f"a decision changed, {again!r} against {recorded!r}")

    def __str__(self) -> str:
        if self.first is None:
            noun = "events" if self.stream.kind == "events" else "samples"
            return f"identical ({self.compared} {noun})"
        size = f"by up to {self.largest:.3g}"
        if math.isfinite(self.relative):
            size += f", or {self.relative:.2g} of its scale"
        if self.different_from is None:
            return f"equal to rounding: off {size}"
        return f"DIFFERS from {show_time(self.different_from)}: {self.remark or size}"
