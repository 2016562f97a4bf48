"""Each electrode's state, on a head and in a list."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QFrame, QHeaderView, QTreeWidget, QTreeWidgetItem

from flowbci_editor.operator.head import Head
from flowbci_editor.operator.readings import BAND, MOST_HUM_UV, MOST_UV, SPAN_S, Reading
from flowbci_editor.theme import look
from flowbci_editor.widgets import box, label, styled, tip

_HEADINGS = {
    "Channel": "",
    "State": "Red is what a run leaves out. Amber is used, but worth mending.",
    "Amplitude": f"RMS from {BAND[0]} to {BAND[1]} Hz over {SPAN_S} s. Noisy above {MOST_UV} uV.",
    "Mains hum": f"RMS at 50 or 60 Hz, whichever is larger. Too much above {MOST_HUM_UV} uV.",
}
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Electrodes(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.head, self.table, self.remarks = Head(), QTreeWidget(), label("", "help", wrap=True)
        self.table.setHeaderLabels(list(_HEADINGS))
        self.table.setRootIsDecorated(False)
        self.table.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table.setMinimumHeight(40)
        header = self.table.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column, widest in ((2, "Amplitude"), (3, "000 uV at 50 Hz")):
            header.setSectionResizeMode(column, QHeaderView.ResizeMode.Fixed)
            header.resizeSection(column, self.fontMetrics().horizontalAdvance(widest) + 12)
        for column, about in enumerate(_HEADINGS.values()):
            self.table.headerItem().setToolTip(column, tip(about))
            if column > 1:
                self.table.headerItem().setTextAlignment(column, _RIGHT)
        self._both = box(self.head, self.table)
        self._both.setStretch(0, 1)
        self._both.setStretch(1, 1)
        self.setLayout(box(self._both, self.remarks, margin=6))
        styled(self, "card")

    def show_readings(self, readings: list[Reading], remarks: list[str]) -> None:
        self.head.show_readings(readings)
        self.remarks.setText(" ".join(remarks))
        self.remarks.setVisible(bool(remarks))
        while self.table.topLevelItemCount() > len(readings):
            self.table.takeTopLevelItem(len(readings))
        for index, reading in enumerate(readings):
            item = self.table.topLevelItem(index) or QTreeWidgetItem(self.table)
            for column, text in enumerate(reading.cells()):
                item.setText(column, f"● {text}" if column == 1 else text)
                if column > 1:
                    item.setTextAlignment(column, _RIGHT)
            item.setToolTip(0, tip(f"{reading.label}: {reading.state}"))
            item.setToolTip(1, item.toolTip(0))
            item.setForeground(1, QColor(getattr(look.theme, reading.level)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        ways, wide = QBoxLayout.Direction, self.width() > 1.3 * self.height()
        self._both.setDirection(ways.LeftToRight if wide else ways.TopToBottom)
        self._both.setStretch(0, 2 if wide else 3)
        self._both.setStretch(1, 3)
