"""The light and the dark look."""

import zlib
from dataclasses import dataclass
from importlib.resources import files
from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from flowbci.report.diagram import COLOURS

_TRACES = ("#2b7bba", "#d9822b", "#2f9e63", "#c2457e", "#8e5bc4", "#1f9ea8", "#a8892a", "#d0533f")
_SUBJECTS = {
    "Sources": "#2f9e63",
    "Devices and network": "#2f9e63",
    "Filters and cleaning": "#2b7bba",
    "Windows and events": "#8e5bc4",
    "Spectra and features": "#d9822b",
    "Classifiers": "#d9822b",
    "Control": "#d0533f",
    "Protocols and tasks": "#8e5bc4",
    "Stimuli and feedback": "#1f9ea8",
    "Results": "#a8892a",
    "Paradigm": "#c2457e",
    "subgraphs": "#5a67d8",
}


@dataclass(frozen=True)
class Theme:
    dark: bool
    window: str
    panel: str
    field: str
    canvas: str
    grid: str
    block: str
    border: str
    outline: str
    hover: str
    text: str
    muted: str
    accent: str
    selection: str
    error: str
    warning: str
    good: str

    def vivid(self, colour: str) -> QColor:
        """A colour chosen for paper, as it should be on this background."""
        if not self.dark:
            return QColor(colour)
        base = QColor(colour)
        return QColor.fromHslF(base.hslHueF(), min(1, base.hslSaturationF() * 1.15), 0.68)

    def wire(self, kind: str) -> QColor:
        return self.vivid(COLOURS[kind]) if kind in COLOURS else QColor(self.muted)

    def subject(self, name: str) -> QColor:
        """The colour of the blocks under one heading of the palette."""
        if name in ("", "Maths and channels"):
            return QColor(self.muted)
        other = _TRACES[zlib.crc32(name.encode()) % len(_TRACES)]
        return self.vivid(_SUBJECTS.get(name.partition(":")[0], other))

    def trace(self, index: int) -> QColor:
        return self.vivid(_TRACES[index % len(_TRACES)])


LIGHT = Theme(
    dark=False,
    window="#eef1f5",
    panel="#ffffff",
    field="#ffffff",
    canvas="#f7f9fb",
    grid="#d5dbe3",
    block="#ffffff",
    border="#d5dae1",
    outline="#a3aebb",
    hover="#e4e9f0",
    text="#1f2933",
    muted="#616e7c",
    accent="#2468d4",
    selection="#dbe8fc",
    error="#cf2f2f",
    warning="#a8680a",
    good="#1f8a4c",
)
DARK = Theme(
    dark=True,
    window="#191c22",
    panel="#22262e",
    field="#191c22",
    canvas="#14171c",
    grid="#2b303a",
    block="#2a2f39",
    border="#363c48",
    outline="#525b6b",
    hover="#323844",
    text="#e4e8ee",
    muted="#9aa5b4",
    accent="#5b9dff",
    selection="#27436e",
    error="#ff7070",
    warning="#f0b24a",
    good="#4cc785",
)


class _Look(QObject):
    """The theme in use. Whatever draws for itself listens to `changed`."""

    changed = Signal()
    theme = LIGHT

    def use(self, name: str) -> None:
        """`light`, `dark`, or anything else for the desktop's choice."""
        desktop_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        theme = {"light": LIGHT, "dark": DARK}.get(name, DARK if desktop_dark else LIGHT)
        sheet = Template(files(__package__).joinpath("style.qss").read_text("utf-8"))
        style = sheet.substitute(vars(theme))
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        if application.styleSheet() == style:
            return
        if not application.styleSheet():
            application.setStyle("Fusion")
        self.theme = theme
        application.setPalette(_palette(theme))
        application.setStyleSheet(style)
        self.changed.emit()


def _palette(theme: Theme) -> QPalette:
    palette, role = QPalette(QColor(theme.panel), QColor(theme.window)), QPalette.ColorRole
    texts = [role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText]
    colours = dict.fromkeys(texts, theme.text) | {
        role.Base: theme.field,
        role.AlternateBase: theme.window,
        role.ToolTipBase: theme.panel,
        role.PlaceholderText: theme.muted,
        role.Highlight: theme.selection,
        role.Accent: theme.accent,
        role.Link: theme.accent,
    }
    for key, colour in colours.items():
        palette.setColor(key, QColor(colour))
    for key in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, key, QColor(theme.muted))
    return palette


look = _Look()
