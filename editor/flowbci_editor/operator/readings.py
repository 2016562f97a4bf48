"""What each electrode looks like, in numbers and in a word. No Qt."""

import re
from collections import Counter
from time import monotonic
from typing import Literal, NamedTuple

import numpy as np

from flowbci.engine.marks import Causes
from flowbci.engine.ports import Array
from flowbci.engine.rules import Cause
from flowbci.processes import Message
from flowbci_editor.scopes.history import Histories, density

Level = Literal["good", "warning", "error", "muted"]  # the theme's names for their colours

SPAN_S, BAND = 2, (1, 40)
MOST_UV, LEAST_UV, MOST_HUM_UV = 75, 0.5, 10  # RMS
_MOST_HUM_RATIO = 2  # to the amplitude: 80 % of the power, as for `signal_quality`
_MAINS, _BESIDE_MAINS = (50, 60), 1.5
_SHORTEST_S, _SILENT_S = 1, 1.5
_NOT_EEG = re.compile("e[ck]g|eog|emg", re.IGNORECASE)
_WORDS = {Cause.NOT_FINITE: "not a number", Cause.ARTEFACT: "jumping"}


class Reading(NamedTuple):
    label: str
    state: str
    level: Level
    unit: str
    amplitude: float | None = None  # RMS in `BAND`
    hum: float | None = None  # RMS
    mains: int | None = None  # the frequency of that

    def cells(self) -> tuple[str, str, str, str]:
        amplitude, hum = (
            "–" if size is None else f"{_short(size)} {self.unit}".strip()
            for size in (self.amplitude, self.hum)
        )
        return self.label, self.state, amplitude, hum + f" at {self.mains} Hz" * bool(self.mains)


def _short(size: float) -> str:
    return f"{size:.0f}" if size >= 10 else f"{size:.1f}" if size >= 0.01 else f"{size:.1g}"


def _audible(rate: float) -> list[int]:
    return [hertz for hertz in _MAINS if hertz + _BESIDE_MAINS <= rate / 2]


def _sizes(samples: Array, rate: float) -> tuple[Array, dict[int, Array]]:
    """Each channel's RMS in the band, and at each mains frequency."""
    ramp = np.linspace(-1, 1, len(samples))
    drift = np.outer(ramp, ramp @ samples / (ramp @ ramp))  # it would leak into the band
    hertz, power = density(samples - drift, rate)

    def within(low: float, high: float) -> Array:
        return np.sqrt(power[:, (hertz >= low) & (hertz <= high)].sum(1) * hertz[1])

    hums = {mains: within(mains - _BESIDE_MAINS, mains + _BESIDE_MAINS) for mains in _audible(rate)}
    return within(*BAND), hums


def _verdict(label: str, unit: str, amplitude: float, hum: float) -> str:
    sized = unit == "uV" and not _NOT_EEG.search(label)
    if hum > _MOST_HUM_RATIO * amplitude or (sized and hum > MOST_HUM_UV):
        return "hum"
    if sized and amplitude > MOST_UV:
        return "noisy"
    return "weak" if amplitude <= LEAST_UV * sized else "good"


def judge(facts: Message, samples: Array, causes: Causes, silent: bool) -> list[Reading]:
    """The source's own marks come first, so that red here is what a run would leave out."""
    rate, unit, readings = facts["rate"], facts["unit"], []
    enough = len(samples) >= _SHORTEST_S * rate
    amplitudes, hums = _sizes(samples, rate) if enough else (None, {})
    for column in np.flatnonzero(facts["electrodes"]):
        label, cause = facts["channels"][column], causes[:, column].max(initial=0)
        if silent:
            readings.append(Reading(label, "no data", "error", unit))
        elif cause:
            word = _WORDS.get(Cause(cause), str(Cause(cause)))
            readings.append(Reading(label, word, "error", unit))
        elif amplitudes is None:
            readings.append(Reading(label, "measuring", "muted", unit))
        else:
            found = [(float(sizes[column]), mains) for mains, sizes in hums.items()]
            hum, mains = max(found) if found else (None, None)
            amplitude = float(amplitudes[column])
            word = _verdict(label, unit, amplitude, hum or 0)
            level: Level = "good" if word == "good" else "warning"
            readings.append(Reading(label, word, level, unit, amplitude, hum, mains))
    return readings


def is_silent(histories: Histories) -> bool:
    """Whether the run has stopped getting data, or hangs."""
    return histories.advanced is not None and monotonic() - histories.advanced > _SILENT_S


def read_electrodes(histories: Histories) -> tuple[list[Reading], list[str]]:
    """Every electrode of a run over its last two seconds, and remarks on what cannot be told."""
    with histories.lock:
        silent = is_silent(histories)
        sources = [
            (history.facts, history.last(SPAN_S)[1], history.last_causes(SPAN_S))
            for history in histories.wires.values()
            if "electrodes" in history.facts
        ]
    readings, remarks = [], []
    shared = Counter(label for facts, _, _ in sources for label in facts["channels"])
    for facts, samples, causes in sources:
        rate, count = facts["rate"], round(SPAN_S * facts["rate"])
        readings += [
            r._replace(label=f"{facts['source']}: {r.label}") if shared[r.label] > 1 else r
            for r in judge(facts, samples[-count:], causes[-count:], silent)
        ]
        if unheard := [f"{hertz} Hz" for hertz in _MAINS if hertz not in _audible(rate)]:
            remarks.append(
                f"{rate:g} samples a second are too few to tell hum at {' or '.join(unheard)}."
            )
        if facts["unit"] != "uV":
            remarks.append("The values are in no known voltage, so their size is not judged.")
    return readings, list(dict.fromkeys(remarks))


def tally(readings: list[Reading]) -> tuple[str, Level]:
    """One line on them all, and the worst level."""
    faulty: dict[str, list[str]] = {}
    for reading in sorted(readings, key=lambda reading: reading.level != "error"):
        if reading.level in ("warning", "error"):
            faulty.setdefault(reading.state, []).append(reading.label)
    good, levels = sum(r.level == "good" for r in readings), {r.level for r in readings}
    if not faulty:
        ready = levels == {"good"}
        return (f"{good} of {good} good", "good") if ready else ("Measuring…", "muted")
    parts = [
        f"{state}: {', '.join(labels) if len(labels) <= 4 else f'{len(labels)} channels'}"
        for state, labels in faulty.items()
    ]
    line = "; ".join([f"{good} of {len(readings)} good", *parts])
    return line, "error" if "error" in levels else "warning"
