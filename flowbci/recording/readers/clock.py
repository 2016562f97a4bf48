"""A track's rate, and where markers fall on its samples."""

import math
from fractions import Fraction

import numpy as np

from flowbci.engine.ports import Array
from flowbci.errors import InputError
from flowbci.recording.read_options import option
from flowbci.recording.readers.contents import Cue, CueStream, Track
from flowbci.recording.readers.timing import SNAP, USUAL_RATES, counted, measure, nominal_rate
from flowbci.recording.streams import Marker, MarkerStream
from flowbci.units import exact, show_rate

_LATEST = 1e12  # seconds; a marker beyond this is damage, not a time


class Clock:
    """Settles the rate from the user's word, the header and the stamps, in that order."""

    def __init__(self, track: Track, override: Fraction | None) -> None:
        self.track = track
        stamps = track.stamps
        self.timing = measure(stamps) if stamps is not None and len(stamps) else None
        self.first = float(stamps[0]) if stamps is not None and len(stamps) else 0.0
        steady = self.timing is not None and self.timing.regular
        self.measured = 1 / self.timing.period if self.timing and steady else 0.0
        if override or track.rate is not None:
            self.rate = exact(override or track.rate or 0)
        elif self.timing is None or not self.timing.period:
            raise InputError(
                "the time stamps do not advance, so they give no sampling rate. If the rows are "
                f"in the order of time, set {option('rate')}",
                "rate",
            )
        else:
            self.rate = nominal_rate(self.measured) if self.measured else Fraction(0)
        self._overridden = bool(override)

    def notes(self) -> list[str]:
        if not self.rate:
            return [f"the samples are irregular; to replay them evenly, set {option('rate')}"]
        notes = self.timing.notes() if self.timing else []
        stated, rate = self.track.rate, show_rate(self.rate)
        if self._overridden and stated and stated != self.rate:
            notes.append(f"read at {rate}, though the file states {show_rate(stated)}")
        elif self.measured and abs(self.measured / self.rate - 1) > SNAP:
            advice = "" if self._overridden else f". To change it, set {option('rate')}"
            notes.append(f"read at {rate}, but the time stamps give {self.measured:.5g} Hz{advice}")
        elif not (stated or self._overridden):
            if self.rate not in USUAL_RATES:
                notes.append(
                    f"the time stamps give {rate}, which is no usual rate. If samples were lost "
                    f"or the clock is off, set {option('rate')}"
                )
            elif abs(self.measured / self.rate - 1) > SNAP / 10:
                notes.append(f"the time stamps give {self.measured:.5g} Hz, read as {rate}")
        return notes

    def offset_of(self, other: "Clock") -> Fraction:
        """When another track begins, in seconds from this one's first sample."""
        return _to_fraction(other.first - self.first) if other.track.samples else Fraction(0)

    def nearest_samples(self, times: Array) -> list[int]:
        if self.timing and self.timing.period:
            return list(self.timing.nearest_samples(times).tolist())
        own_rate = float(self.track.rate or self.rate)
        return [math.floor((time - self.first) * own_rate + 0.5) for time in times]

    def place(self, stream: CueStream, notes: list[str]) -> MarkerStream:
        """Each marker on the nearest sample."""
        times = _file_times(stream)
        if not self.rate or not self.track.samples:
            return unplaced(stream, self.first)
        if stream.track is self.track and all(cue.sample is not None for cue in stream.cues):
            samples = [cue.sample or 0 for cue in stream.cues]
        else:
            samples = self.nearest_samples(times)
            if self.timing and self.timing.period and (lost := self.timing.count_in_gaps(times)):
                notes.append(
                    f"{counted(lost, 'marker')} of {stream.name!r} fell in a gap, and moved to "
                    "the nearest sample"
                )
        held_rate = self.rate if stream.track in (self.track, None) else stream.track.rate
        markers = [
            Marker(sample / self.rate, cue.label, _duration(cue, held_rate))
            for sample, cue in zip(samples, stream.cues, strict=True)
        ]
        # A run's own last event comes just after its last sample, and is no marker of the user's.
        own = [marker.label.startswith("run/") for marker in markers]
        if outside := sum(
            not (0 <= n < self.track.samples or ours) for n, ours in zip(samples, own, strict=True)
        ):
            notes.append(
                f"{counted(outside, 'marker')} of {stream.name!r} before the first sample or "
                "after the last cannot be replayed"
            )
        return _in_order(stream.name, markers)


def unplaced(stream: CueStream, origin: float = 0.0) -> MarkerStream:
    """The markers at their own times, where there is no grid to put them on."""
    markers = [
        Marker(_to_fraction(time - origin), cue.label, cue.duration)
        for time, cue in zip(_file_times(stream).tolist(), stream.cues, strict=True)
    ]
    return _in_order(stream.name, markers)


def _duration(cue: Cue, rate: Fraction | None) -> float:
    return float(cue.held / rate) if cue.held and rate else cue.duration


def _file_times(stream: CueStream) -> Array:
    def time_of(cue: Cue) -> float:
        if cue.sample is None or stream.track is None:
            return cue.time
        if stream.track.stamps is None:
            return float(cue.sample / (stream.track.rate or 1))
        return stream.track.stamps[min(cue.sample, stream.track.samples - 1)]

    times = np.array([time_of(cue) for cue in stream.cues], float)
    if not np.all(np.abs(times) < _LATEST):
        raise InputError(f"the markers of {stream.name!r} have times that are missing or damaged")
    return times


def _to_fraction(time: float) -> Fraction:
    return Fraction(round(time * 10**9), 10**9)


def _in_order(name: str, markers: list[Marker]) -> MarkerStream:
    return MarkerStream(name, tuple(sorted(markers, key=lambda marker: marker.time)))
