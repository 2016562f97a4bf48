"""One wire as traces, a spectrum or a row of events."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QFontMetrics
from PySide6.QtWidgets import QFrame, QSizePolicy

from flowbci.engine.ports import Array
from flowbci.engine.rules import Cause, Mask
from flowbci.report.values import shown
from flowbci_editor.scopes.history import Histories, History, density, outline
from flowbci_editor.scopes.plot import Plot
from flowbci_editor.theme import look
from flowbci_editor.widgets import ShortLabel, box, row, styled, tip, tool_button

_MOST_LANES = 10
_MOST_ROWS_COVERED = 3
_DECADES_SHOWN = 8
_LANE_EDGE = 0.45
_FOUND_WITHIN_S = 0.2  # a live source marks a stuck electrode only once it has stayed so


def _with_lead_in(x: Array, invalid: Mask) -> Mask:
    """The invalid stretches, and the moment before each."""
    if not invalid.any():
        return invalid
    totals = invalid.cumsum(1)
    return invalid | (totals[:, np.searchsorted(x, x + _FOUND_WITHIN_S, "right") - 1] > totals)


def _centred(rows: Array, invalid: Mask) -> Array:
    """Each row less the mean of its valid values, or of all if it has none."""
    counted = ~invalid | invalid.all(1, keepdims=True)
    return rows - rows.mean(1, keepdims=True, where=counted)


class Scope(QFrame):
    closed = Signal()
    changed = Signal()  # in a way that needs it drawn again

    def __init__(self, name: str, closable: bool) -> None:
        super().__init__()
        self.name, self.plot = name, Plot()
        self.about, self.reading = ShortLabel("", "help"), ShortLabel()
        self.spectrum = tool_button("FFT", "Show the power spectrum of what is in view")
        self.spectrum.hide()
        self.spectrum.toggled.connect(self.changed)
        close = tool_button("✕", "Remove this scope", self.closed.emit)
        heading = row(ShortLabel(name, "strong"), self.about, self.reading, self.spectrum, gap=6)
        heading.setStretch(1, 1)
        self.about.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        if closable:
            heading.addWidget(close)
        self.setLayout(box(heading, self.plot, margin=6, gap=0))
        self.setMinimumHeight(140)
        styled(self, "card")
        self._marks = pg.PlotCurveItem(connect="pairs")
        self._dots = pg.ScatterPlotItem(size=8, pen=None, symbol="d")
        self.plot.addItem(self._marks, ignoreBounds=True)
        self.plot.addItem(self._dots)
        self._style: tuple[Any, ...] = ()
        self._spacing, self._shrunk = 0.0, list[float]()

    def refresh(self, histories: Histories, span: float) -> None:
        with histories.lock:
            history, now = histories.wires.get(self.name), histories.now
            if history is None:
                self.about.setText("no data yet")
                self.reading.clear()
                self.plot.draw(np.zeros(0), [])
                self._dots.clear()
                self._marks.clear()
                return
            kind = history.facts["kind"]
            first, samples = history.last(span) if kind == "signal" else (0, np.zeros(0))
            causes = history.last_causes(span) if kind == "signal" else np.zeros(0, np.uint8)
            newest, spoilt = history.newest, np.array(history.newest_causes or 0, ndmin=1) > 0
            events = [event for event in history.events if event[0] >= now - span]
            changes = [event[0] for event in histories.events if event[1] == "run/tune"]
        as_spectrum = kind == "spectrum" or (kind == "signal" and self.spectrum.isChecked())
        self._restyle(history, as_spectrum)
        if kind in ("signal", "events") and not as_spectrum:
            self.plot.setXRange(max(0, now - span), max(span, now), padding=0)
        if kind == "events":
            self._draw_events(events)
        elif kind == "signal" and as_spectrum and len(samples) >= 4:
            valid = _centred(samples.T, causes.T > 0).T * (causes == 0)
            self._draw_spectrum(*density(valid, history.facts["rate"]), causes.any(0), False)
        elif kind == "signal" and len(samples) and not as_spectrum:
            self._draw_signal(history, first, samples, causes, changes)
        elif newest is not None:
            x = history.facts["first"] + history.facts["step"] * np.arange(newest.shape[1])
            self.plot.setXRange(x[0], x[-1], padding=0)
            spoilt = np.broadcast_to(spoilt, len(newest))
            if as_spectrum:
                self._draw_spectrum(x, newest, spoilt, True)
            else:
                self._draw_traces(history, x, newest, np.repeat(spoilt[:, None], len(x), 1))

    def restyle_soon(self) -> None:
        self._style = ()

    def _restyle(self, history: History, as_spectrum: bool) -> None:
        if (style := (history, as_spectrum, look.theme)) == self._style:
            return
        self._style, self._spacing, plot = style, 0.0, self.plot
        self.about.setText(history.facts["text"])
        self.setToolTip(tip(f"{history.facts['text']}\n{', '.join(history.channels)}".strip()))
        self.spectrum.setVisible(history.facts["kind"] == "signal")
        self.setMinimumHeight(max(140, 60 + 13 * len(history.channels) * (not as_spectrum)))
        self.reading.clear()
        plot.x_axis.suffix, plot.y_axis.decades = " Hz" if as_spectrum else " s", as_spectrum
        plot.y_axis.setTicks(None)
        plot.y_axis.setWidth(52)
        plot.forget_height()
        plot.draw(np.zeros(0), [])
        self._marks.clear()
        self._marks.setPen(pg.mkPen(QColor(look.theme.warning), style=Qt.PenStyle.DashLine))

    def _draw_signal(
        self, history: History, first: int, samples: Array, causes: Any, changes: Any
    ) -> None:
        facts, columns = history.facts, max(100, self.plot.width())
        indices, values = outline(first, samples, columns)
        invalid = np.zeros(values.shape, bool)
        if causes.any():
            invalid = outline(first, causes, columns)[1] > 0
            if len(values) != len(samples):  # each column's least and most
                invalid[::2] = invalid[1::2]
        self._draw_traces(history, facts["start"] + indices / facts["rate"], values.T, invalid.T)
        if len(history.channels) == 1 and causes[-1, 0]:
            cause = Cause(causes[-1, 0])
            self.reading.setText("invalid" + f": {cause}" * (cause != Cause.DERIVED))
        elif len(history.channels) == 1:
            self.reading.setText(f"{samples[-1, 0]:.4g} {facts['unit']}".strip())
        height = self.plot.getViewBox().viewRange()[1]
        self._marks.setData(np.repeat(changes, 2), np.tile(height, len(changes)))

    def _draw_traces(self, history: History, x: Array, rows: Array, invalid: Mask) -> None:
        """What is invalid is shaded, and has no say in the scale."""
        doubted = _with_lead_in(x, invalid)
        if len(rows) == 1:
            if (valid := rows[~doubted]).size:
                self.plot.fit_height(valid.min(), valid.max())
            low, high = self.plot.getViewBox().viewRange()[1]
            self.plot.draw(x, np.where(doubted, rows.clip(low, high), rows), invalid)
            return
        # Channels lie one under another on one scale. One that would cover the others, such as a
        # photodiode or a loose electrode, is shrunk by a power of ten and says so.
        centred = _centred(rows, doubted)
        spans = np.ptp(centred * ~doubted, axis=1)
        judged = spans[~doubted.all(1)] if not doubted.all() else np.array([self._spacing])
        wanted = float(np.median(judged)) or float(spans.max()) or 1
        if not 0.5 * self._spacing < wanted < 1.3 * self._spacing:
            self._spacing, self._shrunk = float(f"{wanted:.2g}"), []
            self.reading.setText(f"{self._spacing:g} {history.facts['unit']}".strip() + " a row")
        shrunk = 10 ** np.ceil(np.log10(np.maximum(spans / self._spacing / _MOST_ROWS_COVERED, 1)))
        if shrunk.tolist() != self._shrunk:
            self._shrunk = shrunk.tolist()
            marks = [f" ÷{by:g}" * (by > 1) for by in self._shrunk]
            self._name_lanes(
                [a[:12] + b if b else a for a, b in zip(history.channels, marks, strict=True)]
            )
        scaled = centred / shrunk[:, None] / self._spacing
        scaled[doubted] = scaled[doubted].clip(-_LANE_EDGE, _LANE_EDGE)
        self.plot.draw(x, scaled - np.arange(len(rows))[:, None], invalid)

    def _name_lanes(self, names: list[str]) -> None:
        short = [name if len(name) <= 18 else name[:17] + "…" for name in names]
        self.plot.y_axis.setTicks([[(-lane, name) for lane, name in enumerate(short)]])
        metrics = QFontMetrics(self.plot.y_axis.style["tickFont"])
        self.plot.y_axis.setWidth(max([52, *(metrics.horizontalAdvance(n) + 12 for n in short)]))
        self.plot.setYRange(0.3 - max(1, len(names)), 0.7, padding=0)

    def _draw_spectrum(self, hertz: Array, power: Array, spoilt: Any, hide: bool) -> None:
        """`spoilt` channels had invalid data, which is either left out of `power` or to hide."""
        if (hide and spoilt.all()) or (spoilt.any() and not power.any()):
            self.plot.draw(hertz, [], np.ones((1, len(hertz)), bool))
            self.reading.setText("invalid")
            return
        power = power * ~(spoilt & hide)[:, None]
        top = np.log10(max(float(power.max()), 1e-300))
        levels = np.log10(np.maximum(power, 10 ** (top - _DECADES_SHOWN)))
        self.plot.draw(hertz, levels)
        self.plot.setXRange(0, hertz[-1], padding=0)
        self.plot.fit_height(levels.min(), top)
        self.reading.setText(
            f"peak at {hertz[power.sum(axis=0).argmax()]:.4g} Hz"
            + ", without invalid data" * bool(spoilt.any())
        )

    def _draw_events(self, events: list[list[Any]]) -> None:
        recent = list(dict.fromkeys(label for _, label, _ in reversed(events)))[:_MOST_LANES]
        lanes = {label: lane for lane, label in enumerate(sorted(recent))}
        self._name_lanes(list(lanes))
        points = [(time, -lanes[label]) for time, label, _ in events if label in lanes]
        self._dots.setData(pos=np.reshape(points, (-1, 2)), brush=look.theme.wire("events"))
        if events:
            _, label, value = events[-1]
            latest = label if value is None else f"{label}: {shown(value)}"
            self.reading.setText(latest[: max(8, self.width() // 9 - len(self.name) - 4)])
