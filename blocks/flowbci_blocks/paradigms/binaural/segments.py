"""Cutting recorded blocks of sham and beat into segments."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy

from flowbci.engine import (
    REQUIRED,
    Array,
    Duration,
    Grid,
    InputError,
    Labels,
    Paced,
    Signal,
    Window,
    matches,
    param,
)
from flowbci.engine.marks import Causes
from flowbci.engine.parameters import RecordingPaths
from flowbci.errors import listed
from flowbci.recording.marking import read_marked
from flowbci.recording.readers import open_recording
from flowbci.recording.streams import Marker, Recording
from flowbci.units import exact, show_time
from flowbci_blocks.checks import matching_columns
from flowbci_blocks.heart.recorded import ECG_FLAT_AFTER, causes_at, find_leads
from flowbci_blocks.sources.electrodes import ReadsElectrodes
from flowbci_blocks.sources.file import ReadsRecordings

LABELS = "beat", "pair", "seconds"
FEWEST_PAIRS = 4

_ECG_RATE = 125


class Segment(NamedTuple):
    first: int  # sample
    beat: bool
    seconds: float  # of stimulation in its block, at its end


def unpaused(start: Fraction, stop: Fraction, markers: list[Marker]) -> list[list[Fraction]]:
    spans = [[start, stop]]
    for marker in markers:
        if start <= marker.time < stop and marker.label.startswith("pause/"):
            spans[-1][1] = min(spans[-1][1], marker.time)
        elif start <= marker.time < stop and marker.label.startswith("resume/"):
            spans += [[marker.time, stop]] * (spans[-1][1] <= marker.time)
    return spans


def paired(blocks: list[list[Segment]]) -> list[list[Segment]]:
    """Each block with the next, if that is of the other condition."""
    pairs, waiting = [], None
    for block in filter(None, blocks):
        if waiting and waiting[0].beat != block[0].beat:
            pairs.append(waiting + block)
            waiting = None
        else:
            waiting = block
    return pairs


class BinauralSegments(ReadsRecordings, ReadsElectrodes, Paced, name="binaural_segments"):
    """Play the sham and beat blocks of recordings as segments, and then end the run.

    `ecg` has each segment's ECG at 125 Hz, or zeros if there is none. `labels` says whether it is
    of the beat, which pair of neighbouring blocks it is in, and how far into its block it ends.
    A segment is invalid in each channel in which it holds an invalid sample.
    """

    inputs = {}
    outputs = {"out": Window, "ecg": Window, "labels": Signal}
    path: RecordingPaths = param(REQUIRED, "One person's recordings or run folders, in order.")
    sham: Labels = param(["start/sham", "sham"], "The markers that start a sham block.")
    beat: Labels = param(["start/beat", "beat"], "The markers that start a beat block.")
    block: Duration = param(60, "A block's length, if it has no duration and no marker end/NAME.")
    segment: Duration = param(15, "The length of a segment.")

    _recordings: list[Recording] | None = None
    _played: list[Array] | None = None

    def _blocks(self, recording: Recording) -> list[list[Segment]]:
        signal, markers = recording.signal(), recording.markers
        onsets = {m.time: m for m in markers if matches(m.label, self.sham + self.beat)}
        if not onsets:
            raise InputError(
                f"{recording.path} has none of the markers {listed(self.sham + self.beat)}. Set "
                f"`sham` and `beat` from these: {listed(dict.fromkeys(m.label for m in markers))}",
                "sham",
            )
        blocks, end = [], signal.samples / signal.rate
        for onset, limit in zip(onsets.values(), [*list(onsets)[1:], end], strict=True):
            ending = f"end/{onset.label.removeprefix('start/')}"
            ends = [m.time for m in markers if m.label == ending and onset.time < m.time <= limit]
            stop = ends[0] if ends else onset.time + (exact(onset.duration) or self.block)
            spans = unpaused(max(Fraction(0), onset.time), min(stop, limit, end), markers)
            firsts = [
                first
                for a, b in ([round(time * signal.rate) for time in span] for span in spans)
                # Markers are on whole samples, so a block may come out a sample short.
                for first in range(a, min(b + 1, signal.samples) - self._length + 1, self._length)
            ]
            beat, seconds = matches(onset.label, self.beat), float(self.segment)
            blocks.append([Segment(f, beat, (n + 1) * seconds) for n, f in enumerate(firsts)])
        return blocks

    def setup(self) -> tuple[Window, Window, Signal]:
        if both := set(self.sham) & set(self.beat):
            raise InputError(f"the marker '{min(both)}' cannot start both conditions", "beat")
        if len({path.resolve() for path in self.path}) < len(self.path):
            raise InputError("a recording is given twice, so it would be tested on itself", "path")
        self._recordings = self._recordings or [
            open_recording(path, self.read_options()) for path in self.path
        ]
        main = self._recordings[0].signal()
        if not main.rate:
            raise InputError(f"{self.path[0]}: the EEG's samples are irregular", "rate")
        self._length = self.in_samples("segment", Signal(Grid(main.rate), main.channels))
        self._pairs, self._columns, self._checked = [], [], []
        for recording in self._recordings:
            signal, name = recording.signal(), recording.path.parent.name
            name = name if recording.path.name == "signals.xdf" else recording.path.name
            self._columns.append(matching_columns(main, signal, name, "path"))
            self._checked.append(self.electrodes(signal.channels, signal.rate))
            self._pairs.append(pairs := paired(blocks := self._blocks(recording)))
            self.notes += [f"{name}: {note}" for note in recording.notes]
            if spare := len(blocks) - 2 * len(pairs):
                self.notes.append(f"{name}: {spare} short or unpaired block(s) are left out")
        if (count := sum(map(len, self._pairs))) < FEWEST_PAIRS:
            raise InputError(
                f"there are {count} pairs of sham and beat blocks that hold a segment of "
                f"{show_time(self.segment)}; expected {FEWEST_PAIRS} or more. Shorten `segment`, "
                "or list every part of a resumed session",
                "path",
            )
        grid, self._ecg_length = Grid(1 / self.segment), round(self.segment * _ECG_RATE)
        self.end = self.segment * sum(len(pair) for pairs in self._pairs for pair in pairs)
        return (
            Window(grid, main.channels, main.unit, length=self._length, sample_rate=main.rate),
            Window(grid, ("ECG",), length=self._ecg_length, sample_rate=Fraction(_ECG_RATE)),
            Signal(grid, LABELS),
        )

    def _ecg(self, recording: Recording, firsts: list[int]) -> tuple[Array, Causes]:
        main, within = recording.signal(), np.arange(self._ecg_length) / _ECG_RATE
        for lead in find_leads(recording):
            samples, causes = lead.read_marked(replace(self.thresholds, flat_after=ECG_FLAT_AFTER))
            if np.ptp(samples):
                if (span := int(lead.stream.rate / _ECG_RATE)) > 1:  # against aliasing
                    samples = scipy.ndimage.gaussian_filter1d(samples, span / 2)
                starts = np.array(firsts, np.intp)
                stamps = None if lead.stream is main else main.stamps
                times = starts / float(main.rate) if stamps is None else stamps[starts]
                own = lead.times(trust_rate=lead.stream is main)
                wanted = times[:, None, None] + within
                return np.interp(wanted, own, samples), causes_at(wanted, own, causes).max(2)
        self.context.warn("heart/no_ecg", f"{recording.path} has no ECG, so only its EEG is used")
        return np.zeros((len(firsts), 1, self._ecg_length)), np.zeros((len(firsts), 1), np.uint8)

    def _load(self) -> list[Array]:
        assert self._recordings
        eeg, marks, hearts = [], [], []
        for recording, pairs, columns, checked in zip(
            self._recordings, self._pairs, self._columns, self._checked, strict=True
        ):
            firsts = [s.first for pair in pairs for s in pair]
            samples, causes = read_marked(recording.signal(), columns, self.thresholds, checked)
            eeg += [samples[first : first + self._length].T for first in firsts]
            marks += [causes[first : first + self._length].max(0) for first in firsts]
            hearts.append(self._ecg(recording, firsts))
        ecg, ecg_marks = map(np.concatenate, zip(*hearts, strict=True))
        self._marks = np.array(marks), ecg_marks
        every = [pair for pairs in self._pairs for pair in pairs]
        labels = [(s.beat, n + 1, s.seconds) for n, pair in enumerate(every) for s in pair]
        return [np.array(eeg), ecg, np.array(labels, float)]

    def reset(self) -> None:
        self._position = 0

    def pull(self, count: int) -> tuple[Array, ...]:
        self._played = self._played or self._load()
        self._position += count
        for output, marks in enumerate(self._marks):
            self.mark_invalid(marks[self._position - count : self._position], output=output)
        return tuple(data[self._position - count : self._position] for data in self._played)
