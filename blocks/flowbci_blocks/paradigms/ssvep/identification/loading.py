"""Sessions from files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from flowbci.channels import find_channels, plain_label
from flowbci.engine import Array, InputError
from flowbci.errors import listed, unknown
from flowbci.recording.readers import ReadOptions, open_recording
from flowbci.recording.streams import Recording, SignalStream
from flowbci_blocks.checks import below_nyquist
from flowbci_blocks.paradigms.ssvep.features import tbf_band, tbf_filter
from flowbci_blocks.paradigms.ssvep.identification.session import Flicker, Session, span

# A copy of the stimulus among the channels would give a perfect model of no brain at all.
_NOT_EEG = re.compile(r"photo|diode|light|lumin|contrast|stim|trig|^(ecg|ekg|emg)")


@dataclass(frozen=True)
class Timing:
    """Where a recording says when the flicker was on: exactly one of the first three."""

    markers: Sequence[str]
    photodiode: str | None
    contrast: str | None
    on: Fraction | None
    offset: Fraction

    def __post_init__(self) -> None:
        if sum(map(bool, (self.markers, self.photodiode, self.contrast))) != 1:
            raise InputError(
                "say when the flicker was on, in one of three ways: --marker LABEL with --on TIME, "
                "--photodiode CHANNEL, or --contrast CHANNEL. `flowbci info FILE` lists them"
            )


def _side_channel(recording: Recording, name: str, main: SignalStream) -> tuple[Array, str | None]:
    """A channel of any stream on the main stream's grid, and its label if it is in that stream."""
    for stream in (main, *recording.signals):
        labels = [plain_label(label) for label in stream.channels]
        whole = plain_label(stream.name) == plain_label(name) and len(labels) == 1
        if stream.rate and (whole or plain_label(name) in labels):
            index = 0 if whole else labels.index(plain_label(name))
            values = np.concatenate([chunk[:, index] for chunk in stream.chunks()])
            if stream is main:
                return values, stream.channels[index]
            times = float(stream.start) + np.arange(len(values)) / float(stream.rate)
            wanted = float(main.start) + np.arange(main.samples) / float(main.rate)
            return np.interp(wanted, times, values), None
    names = [
        name
        for s in recording.signals
        for name in (s.channels if len(s.channels) > 1 else [s.name, *s.channels])
    ]
    raise InputError(f"{recording.path}: {unknown('channel', name, dict.fromkeys(names))}")


def _marked_contrast(recording: Recording, timing: Timing, count: int, rate: float) -> Array:
    labels = sorted({marker.label for marker in recording.markers})
    chosen = [marker for marker in recording.markers if marker.label in timing.markers]
    if not chosen:
        raise InputError(f"{recording.path}: {unknown('marker', timing.markers[0], labels)}")
    contrast = np.zeros(count)
    for marker in chosen:
        if not (length := timing.on or marker.duration):
            raise InputError("say how long the flicker lasts after a marker, such as --on 3s")
        start = float(marker.time + timing.offset)
        contrast[span(start, start + float(length), rate, count)] = 1
    return contrast


def load_session(
    path: Path, flicker: Flicker, timing: Timing, options: ReadOptions, notes: list[str]
) -> tuple[Session, tuple[str, ...], str]:
    """The session, its channels' labels and their unit."""
    name = timing.photodiode or timing.contrast
    # A column that we ask for by name must not be taken for markers, or dropped with `channels`.
    recording = open_recording(path, replace(options, channels=None) if name else options)
    main = recording.signal()
    if not main.rate or main.samples < 4 * main.rate:
        raise InputError(f"{path}: expected at least 4 s of regularly sampled EEG in {main.name!r}")
    try:
        below_nyquist(flicker.frequency, main.rate * Fraction(9, 10), "frequency")
    except InputError:
        raise InputError(
            f"{path}: {float(main.rate):g} Hz is too slow for flicker at {flicker.frequency:g} Hz"
        ) from None
    notes += [f"{path.name}: {note}" for note in recording.notes]
    side, own_label = _side_channel(recording, name, main) if name else (None, None)
    labels = options.channels or [
        c for c in main.channels if c != own_label and not _NOT_EEG.search(plain_label(c))
    ]
    index = find_channels(labels, main.channels)
    labels = tuple(main.channels[i] for i in index)
    if left := [c for c in main.channels if c not in (*labels, own_label) and not options.channels]:
        notes.append(f"{path.name}: left out as not EEG: {listed(left)}. --channels overrides that")
    if not labels or own_label in labels:
        raise InputError(
            f"{path}: choose EEG channels other than the stimulus with --channels or --stream"
        )
    eeg = np.concatenate([chunk[:, index] for chunk in main.chunks()])
    eeg = tbf_filter(tbf_band(flicker.frequency), main.rate, eeg[0])(eeg)
    rate = float(main.rate)
    if side is None:
        side = _marked_contrast(recording, timing, len(eeg), rate)
    make = Session.from_photodiode if timing.photodiode else Session.from_contrast
    return make(path.name, eeg, rate, flicker, side), labels, main.unit
