"""Any number of scopes, redrawn as often as the machine can spare."""

from collections.abc import Iterable
from time import perf_counter

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from flowbci_editor.scope_feed import BATCHES_PER_SECOND
from flowbci_editor.scopes.history import LONGEST_SPAN, Histories
from flowbci_editor.scopes.scope import Scope
from flowbci_editor.theme import look
from flowbci_editor.widgets import box, holder, label, row, scrolling, tip, tool_button

_SPANS = (1, 2, 5, 10, 30, LONGEST_SPAN)
_NARROWEST = 190
_DRAWING_SHARE = 0.3  # of one core, at most


class ScopePanel(QWidget):
    """Shows the wires of `histories`. In the editor, scopes have a close button and form a grid."""

    close_requested = Signal(str)

    def __init__(self, hint: str = "", in_editor: bool = False) -> None:
        super().__init__()
        self.histories, self.scopes, self._in_editor = Histories(), dict[str, Scope](), in_editor
        self.clock, self.hint = label("", "muted"), label(hint, "muted")
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.span = QComboBox()
        for seconds in _SPANS:
            self.span.addItem(f"Last {seconds} s", seconds)
        self.span.setCurrentIndex(_SPANS.index(10))
        self.span.setToolTip(tip("How much of the past is in view"))
        self.span.currentIndexChanged.connect(self.redraw)
        self.freeze = tool_button("Freeze", "Hold the picture, to zoom and pan. The run goes on.")
        self.freeze.toggled.connect(self._set_frozen)
        self._grid, self._columns, self._drawn = QGridLayout(), 0, -1
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._area = scrolling(holder(self._grid))
        controls = [self.span, self.freeze, self.clock, None]
        parts = box(*controls) if in_editor else row(*controls), self._area, self.hint
        layout = box(*parts, across=in_editor, margin=6)
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._tick)
        look.changed.connect(self.redraw)
        self.show_wires([])

    def show_wires(self, names: Iterable[str]) -> None:
        old, self.scopes = self.scopes, {}
        for name in names:
            if name not in old:
                old[name] = Scope(name, self._in_editor)
                old[name].changed.connect(self.redraw)
                old[name].closed.connect(lambda name=name: self.close_requested.emit(name))
            self.scopes[name] = old.pop(name)
        for scope in old.values():
            self._grid.removeWidget(scope)
            scope.hide()
            scope.deleteLater()
        self.hint.setVisible(not self.scopes)
        self._area.setVisible(bool(self.scopes))
        self._columns = 0
        self._arrange()
        self.redraw()

    def restart(self, histories: Histories | None = None) -> Histories:
        """Forget the last run, and return where the next one's messages go."""
        self.histories = histories or Histories()
        self.freeze.setChecked(False)
        self.redraw()
        return self.histories

    def redraw(self) -> None:
        self._drawn = -1

    def _arrange(self) -> None:
        fitting = max(1, (self.width() - 100) // _NARROWEST) if self._in_editor else 1
        rows = -(-len(self.scopes) // fitting)
        columns = -(-len(self.scopes) // rows) if rows else 1
        if columns != self._columns:
            self._columns = columns
            for index, scope in enumerate(self.scopes.values()):
                self._grid.addWidget(scope, *divmod(index, columns))
            for column in range(self._grid.columnCount()):
                self._grid.setColumnStretch(column, int(column < columns))

    def _set_frozen(self, frozen: bool) -> None:
        for scope in self.scopes.values():
            scope.plot.setMouseEnabled(frozen, frozen)
            scope.restyle_soon()
        self.redraw()

    def _tick(self) -> None:
        began = perf_counter()
        if self._drawn != self.histories.version and not self.freeze.isChecked():
            self._drawn = self.histories.version
            self.clock.setText(f"{self.histories.now:.1f} s")
            for scope in self.scopes.values():
                scope.refresh(self.histories, self.span.currentData())
                scope.plot.viewport().repaint()  # now, so that its cost is counted
        spent = perf_counter() - began
        if self.isVisible():
            rest = max(1 / BATCHES_PER_SECOND - spent, spent * (1 / _DRAWING_SHARE - 1))
            self._timer.start(round(1000 * min(rest, 1)))

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start(0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()
        self.redraw()
