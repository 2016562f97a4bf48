"""The painter of the speller."""

import math
from functools import lru_cache
from typing import Any

from PySide6.QtCore import QPointF, QRect, QRectF
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter

from flowbci_blocks.display.fitted import Fitted, pixels
from flowbci_blocks.display.painter import Frame, Screen
from flowbci_blocks.paradigms.p300.grid import FLASHED, LETTER

_BLACK, _WHITE, _DIM = QColor(0, 0, 0), QColor(255, 255, 255), QColor(110, 110, 110)
_TARGET, _CHOICE, _WORD = QColor(30, 90, 255), QColor(128, 128, 128), QColor(120, 165, 255)
_MARGIN, _TEXT_ROWS = 0.3, 1.5  # in cells
_PATCH = 0.08  # in screen heights


@lru_cache(maxsize=1024)
def _written(text: str, size: int, color: int) -> QImage:
    font = QFont("monospace")
    font.setStyleHint(QFont.StyleHint.Monospace)
    font.setBold(True)
    font.setPixelSize(max(1, size))
    metrics = QFontMetrics(font)
    extent = max(1, metrics.horizontalAdvance(text)), metrics.height() + 2
    image = QImage(*extent, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setFont(font)
        painter.setPen(QColor(color))
        painter.drawText(0, metrics.ascent() + 1, text)
    return image


class Grid(Fitted):
    """A letter's clock starts at the first frame that shows its target, and then counts refreshes
    whether they are drawn or not, so that the letter ends on time."""

    def __init__(self, settings: dict[str, Any], screen: Screen) -> None:
        super().__init__(settings, screen)
        self._rows: list[str] = settings["grid"]
        self._cell, self._size = (pixels(settings[key], settings) for key in ("spacing", "size"))
        for symbol in "".join(self._rows):  # now, to spare the first flashes
            _written(symbol, round(self._size), _DIM.rgb())
            _written(symbol, round(self._size * settings["enlarge"]), _WHITE.rgb())
        self._shown: dict[str, Any] = {}
        self._plan: dict[str, Any] | None = None
        self._label, self._began, self._marked, self._count = "", -1, -1, 0

    def receive(self, message: Any) -> None:
        self._label, value = message
        self._plan = value if self._label.startswith(LETTER) else None
        self._shown, self._began, self._marked, self._count = value or {}, -1, -1, 0

    def _mark(self, frame: Frame, label: str, value: Any = None) -> None:
        frame.emit(label, value)
        frame.trace = [*(frame.trace or ()), label]

    def _advance(self, frame: Frame, plan: dict[str, Any]) -> tuple[str | None, str | None]:
        """The target and the flash that this frame shows."""
        if self._began < 0:
            self._began = frame.index
            self._mark(frame, self._label, {"number": plan["number"]})
        refresh = self.screen.refresh
        cue, period = max(1, round(plan["cue"] * refresh)), max(2, plan["period"] * refresh)
        lit = min(max(1, round(plan["flash"] * refresh)), math.floor(period) - 1)
        if (elapsed := frame.index - self._began - cue) < 0:
            # The grid is plain for a moment, so that the cue's end is not in the first epoch.
            return self._label.removeprefix(LETTER) if -elapsed > cue // 4 else None, None
        # A period of 10.5 frames is 10 and 11 in turn, which keeps its mean.
        index = math.floor(elapsed / period)
        into = elapsed - math.ceil(index * period)
        if index >= len(plan["order"]):
            self._plan = None
            self._mark(frame, FLASHED, {"missed": len(plan["order"]) - self._count})
            return None, None
        if index > self._marked and 2 * into <= lit and into < lit:  # or too little is left of it
            self._marked, self._count = index, self._count + 1
            self._mark(frame, plan["order"][index])
        return None, plan["order"][index] if index == self._marked and into < lit else None

    def paint(self, canvas: QPainter, frame: Frame, command: dict[str, Any]) -> Any:
        self._draw(canvas, frame, *self._advance(frame, self._plan) if self._plan else (None, None))

    def still(self, canvas: QPainter, frame: Frame, command: dict[str, Any]) -> None:
        """With the target for as long as its letter lasts."""
        self._draw(canvas, frame, self._label.removeprefix(LETTER) if self._plan else None, None)

    def _draw(self, canvas: QPainter, frame: Frame, target: str | None, flash: str | None) -> None:
        across = len(self._rows[0]) + 2 * _MARGIN
        down = len(self._rows) + 2 * _MARGIN + _TEXT_ROWS
        factor = self.fit(frame, across * self._cell, down * self._cell)
        cell, size = factor * self._cell, factor * self._size
        panel = QRectF(0, 0, across * cell, down * cell)
        panel.moveCenter(QPointF(frame.width / 2, frame.height / 2))
        canvas.fillRect(panel.toRect(), _BLACK)
        inner = panel.adjusted(*[_MARGIN * cell] * 2, *[-_MARGIN * cell] * 2)
        for row, line in enumerate(self._rows):
            for column, symbol in enumerate(line):
                box = QRectF(inner.x() + column * cell, inner.y() + row * cell, cell, cell).toRect()
                lit = flash in (f"row/{row + 1}", f"col/{column + 1}")
                if marked := symbol in (target, self._shown.get("choice")):
                    canvas.fillRect(box, _TARGET if symbol == target else _CHOICE)
                height = round(size * self.settings["enlarge"] if lit else size)
                image = _written(symbol, height, (_WHITE if lit or marked else _DIM).rgb())
                canvas.drawImage(box.center() - image.rect().center(), image)
        self._write(canvas, inner, cell)
        if self.settings["photodiode"]:
            side = round(_PATCH * frame.height)
            patch = QRect(frame.width - side, frame.height - side, side, side)
            canvas.fillRect(patch, _WHITE if flash else _BLACK)

    def _write(self, canvas: QPainter, inner: QRectF, cell: float) -> None:
        """The word to copy, and under it what has been spelled."""
        word, text = self._shown.get("word", ""), self._shown.get("text", "")
        size = round(min(0.45 * cell, 1.5 * inner.width() / max(1, len(word))))
        left = round(inner.center().x() - _written(word, size, _WORD.rgb()).width() / 2)
        for line, color, rise in ((word, _WORD, 1.25), (text, _WHITE, 0.65)):
            top = round(inner.bottom() - rise * cell)
            canvas.drawImage(left, top, _written(line, size, color.rgb()))
