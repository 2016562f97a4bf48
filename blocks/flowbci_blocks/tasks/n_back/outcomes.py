"""Accuracy, reaction time and inverse efficiency, from counts that can be pooled."""

from collections.abc import Iterable
from typing import NamedTuple

TALLIES = "n_back_tallies"  # the metric: a tally for each "CONDITION/BACK"
OUTCOMES = {
    "accuracy": "Accuracy",
    "reaction_time": "Reaction time (s)",
    "inverse_efficiency": "Inverse efficiency (s)",
}


class Tally(NamedTuple):
    digits: int = 0  # those that were scored; a miss is wrong
    right: int = 0
    seconds: float = 0.0  # the sum of the right answers' reaction times

    @property
    def accuracy(self) -> float | None:
        return self.right / self.digits if self.digits else None

    @property
    def reaction_time(self) -> float | None:
        return self.seconds / self.right if self.right else None

    @property
    def inverse_efficiency(self) -> float | None:
        return self.seconds * self.digits / self.right**2 if self.right else None


def pooled(tallies: Iterable[Tally]) -> Tally:
    return Tally(*map(sum, zip(*tallies, strict=True)))


def by_condition(tallies: dict[str, Tally]) -> dict[str, dict[str, Tally]]:
    """Each condition's tally at each load."""
    found: dict[str, dict[str, Tally]] = {}
    for key, tally in tallies.items():
        condition, _, back = key.rpartition("/")
        found.setdefault(condition, {})[back] = Tally(*tally)
    return found
