"""The six learning indices of Bucho (2018), from the mean of each set of each session."""

from collections.abc import Sequence

import numpy as np

NAMES = ("IntraA1", "IntraA2", "IntraS", "InterA1", "InterA2", "InterS")


def _slope(values: Sequence[float]) -> float:
    return float(np.polyfit(np.arange(len(values)), values, 1)[0])


def _change(before: Sequence[float], after: Sequence[float]) -> float:
    return float(np.mean(after) / np.mean(before) - 1)


def learning_indices(sessions: Sequence[Sequence[float | None]]) -> dict[str, float | None]:
    """An index is None if there are too few sets or sessions for it. So is every index of a
    session with an empty set, which is left out."""
    whole = [[value for value in sets if value] for sets in sessions if len(sets) > 1 and all(sets)]
    found: dict[str, float | None] = dict.fromkeys(NAMES)
    means = [float(np.mean(sets)) for sets in whole]
    if whole:
        found["IntraA1"] = float(np.mean([np.mean(sets[1:]) - sets[0] for sets in whole]))
        found["IntraA2"] = float(np.mean([_change(sets[:1], sets[-1:]) for sets in whole]))
        found["IntraS"] = float(np.mean([_slope(sets) for sets in whole]))
    if len(whole) >= 2:
        found |= {"InterA2": _change(whole[0][:2], whole[-1][-2:]), "InterS": _slope(means)}
    if len(whole) >= 4:
        found["InterA1"] = _change(means[:2], means[-2:])
    return found
