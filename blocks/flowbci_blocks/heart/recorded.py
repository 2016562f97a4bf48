"""Finding the ECG in a recording, and putting it on an even grid."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flowbci.engine import (
    REQUIRED,
    Array,
    Duration,
    Grid,
    InputError,
    Paced,
    RecordingPath,
    Signal,
    param,
)
from flowbci.engine.marks import Causes
from flowbci.engine.rules import Cause
from flowbci.errors import listed
from flowbci.recording.electrodes import Thresholds
from flowbci.recording.marking import read_marked
from flowbci.recording.readers import open_recording
from flowbci.recording.streams import Recording, SignalStream
from flowbci_blocks.heart.detector import LATENCY_S
from flowbci_blocks.sources.electrodes import ReadsElectrodes
from flowbci_blocks.sources.file import ReadsRecordings

_ECG = re.compile("e[ck]g", re.IGNORECASE)
_LEADS = "mlii", "ii", "lead ii", "i", "lead i", "v5"  # those with the clearest R first
_LONGEST_S = 7 * 24 * 3600
_LONGEST_JOIN_S = 0.1  # a longer gap may hide a whole QRS complex
ECG_FLAT_AFTER = Fraction(2)  # seconds; a clean ECG may well be level between two beats


class Lead(NamedTuple):
    stream: SignalStream
    column: int

    def read(self) -> Array:
        return np.concatenate([chunk[:, self.column].copy() for chunk in self.stream.chunks()])

    def read_marked(
        self, thresholds: Thresholds, checked: Sequence[bool] = ()
    ) -> tuple[Array, Causes]:
        values, causes = read_marked(self.stream, [self.column], thresholds, checked)
        return values[:, 0], causes[:, 0]

    def times(self, trust_rate: bool = False) -> Array:
        """Each sample's own time stamp, unless the stamps only say when packets arrived."""
        stream, stamps = self.stream, self.stream.stamps
        if stamps is not None and not trust_rate:
            steps = np.diff(stamps)
            if steps.min() > 0 and np.median(steps) > 0.4 * np.minimum(steps, 1).mean():
                return stamps
        if stamps is not None and not stream.rate:
            return np.maximum.accumulate(stamps)
        return float(stream.start) + np.arange(stream.samples) / float(stream.rate)


def causes_at(wanted: Array, times: Array, causes: Causes) -> Causes:
    """The marks of values that are interpolated between samples with these times and causes."""
    slack = 1e-7  # so that a time on a sample does not count as beside it
    before = (np.searchsorted(times, wanted + slack) - 1).clip(0, len(times) - 1)
    after = np.searchsorted(times, wanted - slack).clip(0, len(times) - 1)
    filled = times[after] - times[before] > _LONGEST_JOIN_S
    found: Causes = np.max([causes[before], causes[after], filled * np.uint8(Cause.FILLED_IN)], 0)
    return found


def find_leads(recording: Recording) -> list[Lead]:
    """The channels whose own label, or else whose stream's name, says that they are an ECG."""
    streams = [stream for stream in recording.signals if stream.samples > 1]
    labelled = [
        Lead(stream, column)
        for stream in streams
        for column, label in enumerate(stream.channels)
        if _ECG.search(label)
    ]
    return labelled + [Lead(stream, 0) for stream in streams if _ECG.search(stream.name)]


class EcgSource(ReadsRecordings, ReadsElectrodes, Paced, name="ecg_source"):
    """Play the ECG of a recording, and end the run when it ends.

    It finds the channel in any stream by its label. Unevenly stamped samples are joined by lines
    on an even grid, and are invalid across a gap of over 100 ms. Half a second of level line
    follows, so that the last beat is found.
    """

    inputs = {}
    path: RecordingPath = param(REQUIRED, "The recording, or the folder of a run.")
    flat_after: Duration = param("2 s", "An ECG that stays level this long is invalid.")

    _lead: Lead | None = None
    _samples: Array | None = None

    def _choose(self, recording: Recording) -> Lead:
        main, leads = recording.signal(), find_leads(recording)
        if self.stream or self.channels or self.rate:
            leads = [lead for lead in leads if lead.stream is main]
        if leads:
            return leads[0]
        labels = [label.casefold() for label in main.channels]
        columns = [labels.index(name) for name in _LEADS if name in labels]
        if main.samples < 2:
            raise InputError(f"{self.path}: stream {main.name!r} has no samples", "path")
        if not columns and len(labels) > 1:
            raise InputError(
                f"{self.path} has no channel labelled ECG. Name one of {listed(main.channels)}",
                "channels",
            )
        return Lead(main, columns[0] if columns else 0)

    def setup(self) -> Signal:
        if self._lead is None:
            recording = open_recording(self.path, self.read_options())
            self._lead = self._choose(recording)
            self._origin = recording.origin
            # What the reader says of gaps and irregular samples does not hold for this block.
            notes = [n for n in recording.notes if "irregular" not in n and "gap" not in n]
            self._notes = [f"{self.path.name}: {note}" for note in notes]
        stream, column = self._lead
        self._times = times = self._lead.times(bool(self.rate)) + float(self._origin)
        if not 0 < times[-1] - max(0, times[0]) <= times[-1] < _LONGEST_S:
            raise InputError(f"{self.path}: the ECG's time stamps are damaged; set `rate`", "rate")
        rate = stream.rate or Fraction(math.ceil(len(times) / (times[-1] - times[0])))
        self._grid = Grid(rate, max(0, round(times[0] * rate)) / rate)
        self.end = math.ceil((times[-1] + LATENCY_S) * rate) / rate
        self.notes = [*self._notes]
        self._checked = self.electrodes(stream.channels, stream.rate)
        if len(gaps := np.diff(times)[np.diff(times) > _LONGEST_JOIN_S]):
            self.notes.append(f"gaps of {gaps.sum():.3g} s in all are filled in, and invalid")
        if len(stream.channels) > 1:
            self.notes.append(f"the ECG is taken from the channel {stream.channels[column]!r}")
        return Signal(self._grid, (stream.channels[column],), stream.unit)

    def reset(self) -> None:
        self._position = 0

    def pull(self, count: int) -> Array:
        assert self._lead
        if self._samples is None:
            self._samples, self._causes = self._lead.read_marked(self.thresholds, self._checked)
        wanted = self._grid.times(self._position, count)
        self._position += count
        self.mark_invalid(causes_at(wanted, self._times, self._causes)[:, None])
        # The last sample alone, perhaps on a crest of the mains, would leave a step like a beat.
        level = np.median(self._samples[-math.ceil(self._grid.rate / 10) :])
        return np.interp(wanted, self._times, self._samples, right=level)[:, None]
