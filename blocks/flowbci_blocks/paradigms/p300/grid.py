"""The speller's grid, and what its markers mean."""

import re
from collections import deque
from fractions import Fraction

from flowbci.engine import Block, Event, Events, InputError, Label, Labels, param
from flowbci.errors import quoted

ROWS = ["ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_"]
UNKNOWN = "?"
LETTER, FLASHED, CANCEL = "letter/", "flashed", "cancel"

_KINDS = "target/", "nontarget/", "unknown/"
_FLASH = re.compile(r"(?:^|/)((?:row|col)/\d+)(?:/|$)")


def flash_in(label: str) -> str | None:
    """`row/3`, from that marker or from a label that `speller_targets` made of it."""
    return found[1] if (found := _FLASH.search(label)) else None


class OnGrid(Block):
    grid: Labels = param(ROWS, "The rows of the grid, from the top.", max_length=20)

    def check_grid(self) -> None:
        symbols = "".join(self.grid)
        if len({*map(len, self.grid)}) != 1 or min(len(self.grid), len(self.grid[0])) < 2:
            raise InputError("expected 2 or more rows, equally long, of 2 symbols or more", "grid")
        if len({*symbols}) != len(symbols) or UNKNOWN in symbols:
            raise InputError(f"each symbol may come once, and {UNKNOWN} is not one", "grid")
        self.rows = [f"row/{n + 1}" for n in range(len(self.grid))]
        self.columns = [f"col/{n + 1}" for n in range(len(self.grid[0]))]
        self.flashes = self.rows + self.columns
        self.flashes_of = {
            symbol: (row, column)
            for row, line in zip(self.rows, self.grid, strict=True)
            for column, symbol in zip(self.columns, line, strict=True)
        }

    def symbol(self, letter: str, parameter: str | None = None) -> str:
        """A letter as the grid has it, or ?. Case does not matter, and a space is _."""
        for candidate in (letter, letter.upper(), letter.lower(), letter.strip() or "_"):
            if candidate in self.flashes_of or candidate == UNKNOWN:
                return candidate
        raise InputError(
            f"{quoted(letter)} is not in the grid ({' '.join(self.grid)}). Change it, or `grid`",
            parameter,
        )

    def symbols(self, word: str, parameter: str | None = None) -> str:
        return "".join(self.symbol(letter, parameter) for letter in word)


class SpellerTargets(OnGrid, name="speller_targets"):
    """Say of each flash whether it held the letter that was to be spelled.

    After `letter/X`, the marker `row/3` becomes `target/row/3/after_nontarget` and the like: what
    it is, which it is, and what came before. After `letter/?` it is `unknown`. Others pass as is.
    """

    inputs = {"in": Events}
    outputs = {"out": Events}
    word: Label = param("", "The letters that the markers letter/? stand for, in order, if known.")

    def setup(self, markers: Events) -> Events:
        self.check_grid()
        self._word = self.symbols(self.word, "word")
        return Events()

    def reset(self) -> None:
        # A flash that comes late belongs to the letter of its own time, so a few are kept.
        self._letters: deque[tuple[Fraction, str]] = deque(maxlen=8)
        self._previous, self._taken, self._took = "cue", 0, False

    def step(self, markers: list[Event]) -> list[Event]:
        # A run folder also holds the flashes' scores, which must not count as flashes again.
        return [self._labelled(m) for m in markers if not m.label.startswith(_KINDS)]

    def _labelled(self, marker: Event) -> Event:
        if marker.label.startswith(LETTER):
            letter = self.symbol(marker.label.removeprefix(LETTER))
            self._took = letter == UNKNOWN and self._taken < len(self._word)
            if self._took:
                letter, self._taken = self._word[self._taken], self._taken + 1
            self._letters.append((marker.time, letter))
            self._previous = "cue"
            return marker._replace(label=LETTER + letter)
        if marker.label == CANCEL:
            self._taken, self._took = self._taken - self._took, False
        if flash_in(marker.label) != marker.label:
            return marker
        if marker.label not in self.flashes:
            raise InputError(
                f"the marker {quoted(marker.label)} is outside the grid, which has "
                f"{self.rows[0]} to {self.rows[-1]} and {self.columns[0]} to {self.columns[-1]}"
            )
        letter = next((x for time, x in reversed(self._letters) if time <= marker.time), UNKNOWN)
        kind = "target" if marker.label in self.flashes_of.get(letter, ()) else "nontarget"
        kind = "unknown" if letter == UNKNOWN else kind
        label, self._previous = f"{kind}/{marker.label}/after_{self._previous}", kind
        return marker._replace(label=label)
