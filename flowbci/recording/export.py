"""Writing a recording's main signal, markers and marks of invalid data as CSV, EDF or FIF."""

import csv
import math
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import numpy as np

from flowbci.channels import distinct_labels
from flowbci.errors import InputError, listed, unknown
from flowbci.recording.annotations import CHANNEL_SIGN, annotations
from flowbci.recording.marking import invalid_spans
from flowbci.recording.readers.cells import protect
from flowbci.recording.readers.time_column import SLOWEST_PLAIN_RATE
from flowbci.recording.readers.timing import counted
from flowbci.recording.streams import Marker, Recording, SignalStream
from flowbci.units import show_rate

_EDF_LABEL = 16  # characters
_EDF_NUMBER = 8
_EDF_LARGEST = 9_999_999
_EDF_STEPS = 32767  # on each side of the middle
_EDF_SPARE = 2e-4  # of the range, so that a smooth crest does not read back as railed
_LONGEST_EDF_RECORD = 60  # seconds


def check_target(target: Path, force: bool = False) -> None:
    """Raise `InputError` unless an export can go there."""
    if target.suffix.casefold() not in _WRITERS:
        raise InputError(f"{target}: {unknown('file ending', target.suffix, _WRITERS)}")
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder; expected the name of a file")
        if target.exists() and not force:
            raise InputError(f"{target} exists. Choose another name, or replace it with --force")
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def export(recording: Recording, target: Path, force: bool = False) -> list[str]:
    """Write the whole file or none of it, and return notes on what the format could not keep."""
    check_target(target, force)
    signal, suffix = recording.signal(), target.suffix.casefold()
    if target.exists() and target.samefile(recording.path):
        raise InputError(f"{target} is the recording itself; choose another name")
    if not signal.samples:
        raise InputError(f"{recording.path}: stream {signal.name!r} has no samples")
    if not signal.rate and suffix != ".csv":
        raise InputError(
            f"{recording.path}: the samples are irregular, which {suffix} cannot hold. "
            "Export to .csv, or space them evenly with --rate"
        )
    end = signal.samples / signal.rate if signal.rate else math.inf
    markers = [marker for marker in recording.markers if 0 <= marker.time < end]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=target.parent) as folder:
            draft = Path(folder, target.stem + suffix)
            notes = _WRITERS[suffix](draft, signal, markers, float(recording.origin))
            for part in sorted(set(Path(folder).iterdir()) - {draft}):  # FIF splits at 2 GB
                check_target(target.with_name(part.name), force)
                part.replace(target.with_name(part.name))
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    if others := [stream.name for stream in recording.signals[1:]]:
        notes.append(f"other streams can be exported with --stream: {listed(others)}")
    return notes


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _marker_columns(signal: SignalStream, markers: list[Marker]) -> list[dict[int, str]]:
    """The label at each row. A second column takes what the first cannot: a marker on the same
    sample, or a repeat on the next, which would read back as one marker that was held."""
    columns: dict[int, dict[int, str]] = defaultdict(dict)
    for marker in markers:
        if signal.times is None:
            row = int(marker.time * signal.rate)
        else:
            row = int(np.abs(signal.times - float(marker.time)).argmin())
        label, number = protect(_one_line(marker.label), marker=True), 0
        while row in columns[number] or columns[number].get(row - 1) == label:
            number += 1
        columns[number][row] = label
    return list(columns.values())


def _write_csv(path: Path, signal: SignalStream, markers: list[Marker], origin: float) -> list[str]:
    columns = _marker_columns(signal, markers)
    # Slow steps would be as natural in milliseconds, so there the header says which.
    header = ["time" if signal.rate > SLOWEST_PLAIN_RATE else "time (s)"]
    header += [protect(_one_line(label)) for label in signal.channels]
    header += [f"marker{number + 1}" if number else "marker" for number in range(len(columns))]
    texts = [*header, *(label for column in columns for label in column.values())]
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        first = 0
        for chunk in signal.chunks():
            rows = np.arange(first, first + len(chunk))
            times = rows / float(signal.rate) if signal.times is None else signal.times[rows]
            writer.writerows(
                [*values, *(column.get(row, "") for column in columns)]
                for row, values in enumerate(np.c_[origin + times, chunk].tolist(), first)
            )
            first += len(chunk)
    notes = ["CSV does not state the unit; read it back with --unit uV"] * (signal.unit == "uV")
    if marked := sorted({span.channel for span in invalid_spans(signal)}):
        notes.append(
            "CSV cannot keep the marks of invalid data, as .edf and .fif do. There are some in "
            + listed(signal.channels[channel] for channel in marked)
        )
    return notes


def _edf_record(samples: int, rate: Fraction) -> int:
    """Samples per record: a duration that the header can spell, then the least padding."""
    sizes = [
        size
        for size in range(1, math.ceil(_LONGEST_EDF_RECORD * rate) + 1)
        if (size * rate.denominator * 10**6) % rate.numerator == 0
        and len(text := f"{float(size / rate):.6f}".rstrip("0")) <= _EDF_NUMBER
        and float(text) >= 1e-4
    ]
    if not sizes:
        raise InputError(
            f"EDF cannot state a rate of {show_rate(rate)}. Export to .fif, or round it with --rate"
        )
    return min(sizes, key=lambda size: (-samples % size, abs(math.log(size / rate))))


def _edf_labels(labels: tuple[str, ...]) -> tuple[str, ...]:
    plain = [
        unicodedata.normalize("NFKD", _one_line(label)).encode("ascii", "ignore").decode().strip()
        for label in labels
    ]
    short = tuple(label[:_EDF_LABEL].strip() or f"ch{n + 1}" for n, label in enumerate(plain))
    if len(set(short)) == len(short):
        return short
    return distinct_labels([label[: _EDF_LABEL - 4].strip() for label in short])


def _write_edf(path: Path, signal: SignalStream, markers: list[Marker], _: float) -> list[str]:
    import edfio

    size = _edf_record(signal.samples, signal.rate)
    padding = -signal.samples % size
    extremes = np.array([(chunk.min(axis=0), chunk.max(axis=0)) for chunk in signal.chunks()])
    low, high = extremes[:, 0].min(axis=0), extremes[:, 1].max(axis=0)
    if max(-low.min(), high.max()) >= _EDF_LARGEST:
        raise InputError(f"EDF cannot hold values beyond ±{_EDF_LARGEST:,}. Export to .fif or .csv")
    labels = _edf_labels(signal.channels)
    channels = [
        edfio.EdfSignal.from_digital(
            np.zeros(signal.samples + padding, np.int16),
            float(signal.rate),
            label=label,
            physical_dimension=signal.unit,
            physical_range=_edf_range(least, most),
            digital_range=(-_EDF_STEPS, _EDF_STEPS),
        )
        for label, least, most in zip(labels, low.tolist(), high.tolist(), strict=True)
    ]
    # Scale by the ranges as the header spells them, which are rounded.
    low, high = np.array([channel.physical_range for channel in channels]).T
    step, first = (high - low) / (2 * _EDF_STEPS), 0
    for chunk in signal.chunks():
        digital = np.round((chunk - (low + high) / 2) / step).clip(-_EDF_STEPS, _EDF_STEPS)
        for channel, column in zip(channels, digital.T, strict=True):
            channel.digital[first : first + len(chunk)] = column
        first += len(chunk)
    for channel in channels:
        channel.digital[first:] = channel.digital[first - 1]
    texts = [
        edfio.EdfAnnotation(onset, length or None, _one_line(label) + ending)
        for onset, length, label, about in annotations(signal, markers, invalid_spans(signal))
        for ending in [CHANNEL_SIGN + labels[channel] for channel in about] or [""]
    ]
    try:
        duration = float(size / signal.rate)
        edfio.Edf(channels, data_record_duration=duration, annotations=texts or None).write(path)
    except ValueError as error:
        raise InputError(f"EDF cannot hold this recording ({error}). Export to .fif") from None
    notes = [f"EDF rounds values by up to {step.max() / 2:.2g} {signal.unit}".strip()]
    if padding:
        notes.append(
            f"EDF holds whole records: the last sample is repeated {counted(padding, 'time')}"
        )
    if changed := [new for old, new in zip(signal.channels, labels, strict=True) if old != new]:
        notes.append(f"EDF labels are {_EDF_LABEL} ASCII characters at most: {listed(changed)}")
    return notes


def _edf_range(low: float, high: float) -> tuple[float, float]:
    """A range that is not empty, and whose ends Python spells without an exponent."""
    if low == high:
        low, high = low - 1, high + 1
    spare = min(_EDF_SPARE * (high - low), _EDF_LARGEST - max(-low, high))
    return math.floor((low - spare) * 1e4) / 1e4, math.ceil((high + spare) * 1e4) / 1e4


def _write_fif(path: Path, signal: SignalStream, markers: list[Marker], _: float) -> list[str]:
    import mne

    in_volts = signal.unit == "uV"
    data, first = np.empty((len(signal.channels), signal.samples)), 0
    for chunk in signal.chunks():
        data[:, first : first + len(chunk)] = chunk.T / (1e6 if in_volts else 1)
        first += len(chunk)
    with mne.use_log_level("error"):
        kind = "eeg" if in_volts else "misc"
        raw = mne.io.RawArray(
            data, mne.create_info(list(signal.channels), float(signal.rate), kind)
        )
        texts = annotations(signal, markers, invalid_spans(signal))
        onsets, durations, labels = ([text[n] for text in texts] for n in range(3))
        names = [[signal.channels[channel] for channel in text.channels] for text in texts]
        raw.set_annotations(mne.Annotations(onsets, durations, labels, ch_names=names))
        raw.save(path, fmt="double")
    return ["the unit is unknown, so the channels have the type misc; see --unit"] * (not in_volts)


_WRITERS: dict[str, Callable[[Path, SignalStream, list[Marker], float], list[str]]] = {
    ".csv": _write_csv,
    ".edf": _write_edf,
    ".fif": _write_fif,
}
