"""The parameters of every source that judges the electrodes it reads."""

from collections.abc import Sequence
from fractions import Fraction

from flowbci.channels import find_channels
from flowbci.engine import MARKS, Block, Duration, Labels, matches, param
from flowbci.recording.electrodes import Thresholds, may_be_electrode


class ReadsElectrodes(Block):
    on_invalid = MARKS
    flat_after: Duration = param(
        "100 ms", "An electrode that stays level this long, and for 8 samples, is invalid."
    )
    flat_within: float = param(0, "The largest step between samples that counts as level.", ge=0)
    rail: float | None = param(
        None, "Values this far from 0 are invalid, even if they do not stay level.", gt=0
    )
    unchecked: Labels | None = param(
        None, "Channels that may stay level, besides triggers and the like; * stands for any text."
    )

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.flat_after, self.flat_within, self.rail)

    def electrodes(self, labels: Sequence[str], rate: Fraction) -> list[bool]:
        """Which channels to judge. Raises `InputError` for an unknown one in `unchecked`."""
        names = self.unchecked or []
        named = find_channels([name for name in names if "*" not in name], labels, "unchecked")
        patterns = [name.casefold() for name in names if "*" in name]
        return [
            may_be_electrode(label, rate)
            and not (index in named or matches(label.casefold(), patterns))
            for index, label in enumerate(labels)
        ]
