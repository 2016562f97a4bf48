"""From a file's contents to a recording: streams of one kind each, in microvolts, checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from flowbci.channels import distinct_labels, find_channels
from flowbci.engine.ports import Array
from flowbci.errors import InputError, listed, quoted, unknown
from flowbci.recording.read_options import ReadOptions, option
from flowbci.recording.readers.character import characters
from flowbci.recording.readers.clock import Clock, unplaced
from flowbci.recording.readers.contents import Channel, Contents, Track
from flowbci.recording.readers.failures import reading
from flowbci.recording.readers.labels import microvolts_per, split_unit
from flowbci.recording.readers.quality import Survey
from flowbci.recording.readers.stored_marks import annotated_spans
from flowbci.recording.readers.timing import counted
from flowbci.recording.streams import Character, Recording, SignalStream
from flowbci.units import exact


@dataclass(frozen=True)
class _Part:
    """The columns of a track that make one stream."""

    name: str
    track: Track
    columns: list[int]

    @property
    def channels(self) -> list[Channel]:
        return [self.track.channels[column] for column in self.columns]

    @property
    def in_volts(self) -> bool:
        return all(microvolts_per(channel.unit) for channel in self.channels)


def assemble(path: Path, contents: Contents, options: ReadOptions, strict: bool) -> Recording:
    """`strict` refuses missing samples at once; otherwise that waits until they are read."""
    notes = list(contents.notes)
    names = distinct_labels([stream.name for stream in contents.events])
    events = [s._replace(name=name) for s, name in zip(contents.events, names, strict=True)]
    parts = _parts(contents, options, notes)
    if not parts:
        return Recording(path, contents.format, (), tuple(map(unplaced, events)), tuple(notes))
    main = _choose(parts, options)
    parts = [main, *(part for part in parts if part.name != main.name)]
    clocks = {
        track: Clock(track, options.rate if track is main.track else None)
        for track in contents.tracks
    }
    clock, track = clocks[main.track], main.track
    for other, own_clock in clocks.items():
        other.spans += annotated_spans(contents.bad, own_clock)
    survey = track.surveyed()
    if track.samples:
        notes += clock.notes()
    if not main.in_volts and any(microvolts_per(channel.unit) for channel in main.channels):
        notes.append("the channels have different units; the voltages among them are in uV")
    known = zip(
        main.columns, main.channels, characters(track, main.columns, clock.rate), strict=True
    )
    described = [
        (i, c.label, c.limits, microvolts_per(c.unit) or 1)
        for i, c, character in known
        if character.electrode
    ]
    notes += survey.notes(described, float(clock.rate))
    if missing := _missing(main, survey):
        if options.missing == "refuse" and strict:
            raise _refusal(missing)
        fate = {"hold": "the last value is held", "zero": "zeros are put in"}
        notes.append(f"{missing}; {fate.get(options.missing, f'to replay, {_REMEDY}')}")
    signals = [_stream(path, part, clocks[part.track], clock, options) for part in parts]
    markers = tuple(clock.place(stream, notes) for stream in events)
    origin = exact(clock.first) if contents.run_clock else Fraction(0)
    return Recording(path, contents.format, tuple(signals), markers, tuple(notes), origin)


def _parts(contents: Contents, options: ReadOptions, notes: list[str]) -> list[_Part]:
    """Every track split by kind of channel, the likeliest EEG first."""
    parts = []
    for track in contents.tracks:
        given = [channel.label or f"ch{n + 1}" for n, channel in enumerate(track.channels)]
        labels = distinct_labels(given)
        if renamed := [new for old, new in zip(given, labels, strict=True) if old != new]:
            notes.append(f"repeated channel labels are numbered: {listed(renamed)}")
        track.channels = [c._replace(label=n) for c, n in zip(track.channels, labels, strict=True)]
        voltages = any(microvolts_per(c.unit) for c in track.channels if not c.group)
        groups: dict[str, list[int]] = {}
        for column, channel in enumerate(track.channels):
            apart = voltages and not microvolts_per(channel.unit) and not contents.run_clock
            if options.unit and not channel.group and not (apart and channel.unit):
                track.channels[column], apart = channel._replace(unit=options.unit), False
            groups.setdefault(channel.group or "other" * apart, []).append(column)
        for group, columns in groups.items():
            name = f"{track.name} {group}" if len(contents.tracks) > 1 else group
            parts.append(_Part(name if group and len(groups) > 1 else track.name, track, columns))
            if group == "other" and not (options.channels or options.stream):
                apart_labels = listed(labels[column] for column in columns)
                notes.append(f"channels with no unit of voltage are in {name!r}: {apart_labels}")

    def rank(part: _Part) -> tuple[object, ...]:
        track = part.track
        proper = not part.channels[0].group
        usable = (track.samples > 0, proper, track.rate != 0, track.priority, part.in_volts)
        return (*usable, len(part.columns) * proper, track.rate or 0)

    parts.sort(key=rank, reverse=True)
    names = distinct_labels([part.name for part in parts])
    return [replace(part, name=name) for part, name in zip(parts, names, strict=True)]


def _choose(parts: list[_Part], options: ReadOptions) -> _Part:
    """The stream and channels asked for. Channels may be any that were sampled together."""
    by_name = {part.name: part for part in parts}
    if options.stream is not None and options.stream not in by_name:
        raise InputError(unknown("stream", options.stream, by_name), "stream")
    part = parts[0] if options.stream is None else by_name[options.stream]
    if not options.channels:
        return part
    labels = [channel.label for channel in part.track.channels]
    wanted = [name if name in labels else split_unit(name)[0] for name in options.channels]
    try:
        columns = find_channels(wanted, labels, "channels")
    except InputError as error:
        others = {other.name: None for other in parts if other.track is not part.track}
        hint = f" For the channels of {listed(map(repr, others))}, set {option('stream')}."
        raise InputError(f"{error}{hint * bool(others)}", "channels") from None
    if repeated := [labels[column] for column in set(columns) if columns.count(column) > 1]:
        raise InputError(f"channel {quoted(repeated[0])} is asked for twice", "channels")
    return replace(part, columns=columns)


_REMEDY = f"set {option('missing')} to hold or zero, or leave them out of {option('channels')}"


def _refusal(missing: str) -> InputError:
    return InputError(f"{missing}. To read the file, {_REMEDY}", "missing")


def _missing(part: _Part, survey: Survey) -> str:
    columns = [column for column in part.columns if survey.missing[column]]
    if not columns:
        return ""
    count = counted(int(survey.missing[columns].sum()), "missing value")
    labels = listed(part.track.channels[column].label for column in columns)
    place = min(survey.first_missing[column] for column in columns)[1]
    return f"{count} (empty, NaN or infinite) in {labels}, the first {place}"


def _stream(
    path: Path, part: _Part, clock: Clock, main: Clock, options: ReadOptions
) -> SignalStream:
    track = part.track
    scales = np.array([microvolts_per(channel.unit) or 1.0 for channel in part.channels])

    def filled() -> Iterator[tuple[Array, Array]]:
        left, last = track.samples, None
        with reading(path):
            for block in track.blocks():
                # A file that is still being recorded has grown since it was scanned.
                chunk = block[:left, part.columns]
                if not len(chunk):
                    continue
                if not (whole := (present := np.isfinite(chunk)).all()):
                    chunk = _filled(chunk, last, part, options)
                left, last = left - len(chunk), chunk[-1]
                with np.errstate(over="ignore"):
                    scaled = np.ascontiguousarray(chunk * scales)
                if not np.isfinite(scaled).all():
                    raise InputError("some values are too large to be samples; is it damaged?")
                yield scaled, scaled if whole else np.where(present, scaled, np.nan)
                if not left:
                    return
            if left:
                raise InputError("the file has become shorter since it was opened")

    def described() -> list[Character]:
        with reading(path), np.errstate(all="ignore"):
            return characters(track, part.columns, clock.rate)

    places = {column: index for index, column in enumerate(part.columns)}
    return SignalStream(
        name=part.name,
        rate=clock.rate,
        channels=tuple(channel.label for channel in part.channels),
        unit="uV" if part.in_volts else "",
        samples=track.samples,
        chunks=lambda: (chunk for chunk, _ in filled()),
        start=main.offset_of(clock),
        times=None if clock.rate or track.stamps is None else track.stamps - main.first,
        stamps=None if track.stamps is None else track.stamps - main.first,
        filled=filled,
        characters=described,
        spans=tuple(
            span._replace(channel=places[span.channel])
            for span in track.spans
            if span.channel in places
        ),
    )


def _filled(chunk: Array, last: Array | None, part: _Part, options: ReadOptions) -> Array:
    track, present = part.track, np.isfinite(chunk)
    if options.missing == "zero":
        return np.where(present, chunk, 0.0)
    survey = track.surveyed()
    if options.missing == "refuse":
        raise _refusal(_missing(part, survey) or "the file has changed since it was opened")
    # Before a channel's first value that value stands in, so that filters see no step.
    before = np.nan_to_num(survey.first[part.columns]) if last is None else last
    source = np.maximum.accumulate(present * np.arange(1, len(chunk) + 1)[:, None], axis=0)
    return np.take_along_axis(np.vstack([before, chunk]), source, axis=0)
