"""Telling electrodes from constants, schedules and trigger lines, given the whole of each."""

from collections.abc import Sequence
from fractions import Fraction

from flowbci.recording import electrodes  # as a module, since importing it starts this package
from flowbci.recording.readers.contents import Track
from flowbci.recording.readers.labels import microvolts_per, names_electrode
from flowbci.recording.readers.quality import HIGHEST_LEVEL
from flowbci.recording.streams import Character

_SLACK = 0.001  # of the converter's range


def characters(track: Track, columns: Sequence[int], rate: Fraction) -> list[Character]:
    survey = track.surveyed()
    # Of what a run computed, only EEG is judged: never a constant, a command or a feature.
    judged = not track.computed or (
        survey.lively.any()
        and any(microvolts_per(c.unit) and names_electrode(c.label) for c in track.channels)
    )
    found = []
    for column in columns:
        channel, lively = track.channels[column], bool(survey.lively[column])
        named, scale = names_electrode(channel.label), microvolts_per(channel.unit)
        low, high = survey.extremes[:, column] * (scale or 1)
        if low == high:
            electrode = named or bool(scale)
        elif lively and (named or column not in survey.levels):
            electrode = True
        else:
            electrode = (max if named else min)(-low, high) > HIGHEST_LEVEL
        possible = judged and not channel.group and electrodes.may_be_electrode(channel.label, rate)
        limits = _limits(channel.limits, scale or 1, low, high)
        found.append(Character(bool(possible and electrode), lively, limits))
    return found


def _limits(
    stated: tuple[float, float] | None, scale: float, low: float, high: float
) -> tuple[float, float] | None:
    """A header's range is not the converter's if the values go beyond it."""
    if not stated:
        return None
    least, most = stated[0] * scale, stated[1] * scale
    return (least, most) if max(least - low, high - most) <= _SLACK * (most - least) else None
