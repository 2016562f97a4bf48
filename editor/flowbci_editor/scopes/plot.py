"""A pyqtgraph plot in the theme's colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont

from flowbci.engine.ports import Array
from flowbci_editor.theme import look


class Axis(pg.AxisItem):  # type: ignore[misc]
    """With `decades`, positions are logarithms and labels are the values."""

    decades, suffix = False, ""

    def tickValues(self, low: float, high: float, size: float) -> Any:
        if self.decades and high - low > 1.5:
            every = max(1, int(np.ceil((high - low) * 30 / max(size, 1))))
            return [(every, [n for n in range(int(low) - 1, int(high) + 1) if n % every == 0])]
        return super().tickValues(low, high, size)[:2]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        if self.decades:
            return [f"{10.0**value:.3g}{self.suffix}".replace("e+03", "000") for value in values]
        return [f"{round(value / spacing) * spacing + 0:.6g}{self.suffix}" for value in values]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        self.x_axis, self.y_axis = Axis("bottom"), Axis("left")
        super().__init__(axisItems={"bottom": self.x_axis, "left": self.y_axis}, enableMenu=False)
        self.curves: list[Any] = []
        self.shade = pg.BarGraphItem(x0=[], x1=[], y0=[], y1=[], pen=pg.mkPen(None))
        self.addItem(self.shade, ignoreBounds=True)
        self.smooth = False
        self._limits: tuple[float, float] | None = None
        self.hideButtons()
        self.setMouseEnabled(False, False)
        self.disableAutoRange()
        self.showGrid(True, True, 0.12)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.getPlotItem().setContentsMargins(0, 6, 8, 0)
        font = QFont()
        font.setPixelSize(10)
        for axis in (self.x_axis, self.y_axis):
            axis.setStyle(tickFont=font, maxTickLevel=1)
        self.y_axis.setWidth(52)
        look.changed.connect(self.recolour)
        self.recolour()

    def recolour(self) -> None:
        self.setBackground(QColor(look.theme.panel))
        tint = QColor(look.theme.error)
        tint.setAlpha(55)
        self.shade.setOpts(brush=pg.mkBrush(tint))
        for axis in (self.x_axis, self.y_axis):
            axis.setPen(QColor(look.theme.border))
            axis.setTickPen(QColor(look.theme.muted))
            axis.setTextPen(QColor(look.theme.muted))
        for index, curve in enumerate(self.curves):
            # A wider pen is many times slower to draw.
            curve.setPen(pg.mkPen(look.theme.trace(index), width=1.8 if self.smooth else 1))

    def wheelEvent(self, event: Any) -> None:
        if any(self.getViewBox().mouseEnabled()):
            super().wheelEvent(event)
        else:
            event.ignore()  # so that the panel scrolls

    def draw(self, x: Array, rows: Sequence[Array] | Array, invalid: Any = None) -> None:
        """`invalid` is a mask like `rows`, to shade: all the height for one row, else its lane."""
        self._shade(x, invalid)
        while len(self.curves) < len(rows):
            self.curves.append(pg.PlotCurveItem(antialias=self.smooth))
            self.addItem(self.curves[-1])
            self.recolour()
        for index, curve in enumerate(self.curves):
            curve.setData(*((x, rows[index]) if index < len(rows) else ([], [])))

    def _shade(self, x: Array, invalid: Any) -> None:
        shaded = invalid is not None and bool(invalid.any())
        self.shade.setVisible(shaded)
        if shaded:
            lanes, edges = np.nonzero(np.diff(invalid, prepend=False, append=False))
            times, lanes = np.append(x, x[-1])[edges], lanes[::2]
            bottom, top = -lanes - 0.5, 0.5 - lanes
            if len(invalid) == 1:
                bottom, top = (np.full(len(lanes), y) for y in self.getViewBox().viewRange()[1])
            self.shade.setOpts(x0=times[::2], x1=times[1::2], y0=bottom, y1=top)

    def fit_height(self, low: float, high: float, afresh: bool = False) -> None:
        """Keep the scale while the data fills a fair part of it, so that a change is seen."""
        if not np.isfinite([low, high]).all():
            return
        margin = 0.12 * (high - low) or 0.5 * abs(high) or 1
        bottom, top = self._limits or (0, 0)
        if afresh or low < bottom or high > top or not 0 < top - bottom < 16 * margin:
            self._limits = low - margin, high + margin
            self.setYRange(*self._limits, padding=0)

    def forget_height(self) -> None:
        self._limits = None
