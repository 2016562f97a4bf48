"""Starting the editor."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

from flowbci.engine.registry import registry
from flowbci.errors import InputError, unknown
from flowbci_editor.model.encoding import read_source
from flowbci_editor.model.loading import graph_in
from flowbci_editor.startup import collect_garbage, start_qt

_COLLECT_EVERY_MS = 500


def show_exception(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """Qt only prints an exception in a slot, where nobody is looking."""
    from PySide6.QtCore import Qt
    from PySide6.QtWidgets import QApplication, QMessageBox

    details = "".join(traceback.format_exception(kind, error, trace))
    print(details, file=sys.stderr)
    windows = [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]
    if any(widget.objectName() == "exception" for widget in windows):
        return  # an error in painting would otherwise open boxes without end
    dialog = QMessageBox(QApplication.activeWindow() or next(iter(windows), None))
    dialog.setObjectName("exception")
    dialog.setWindowTitle("flowbci")
    dialog.setIcon(QMessageBox.Icon.Critical)
    dialog.setTextFormat(Qt.TextFormat.PlainText)
    dialog.setText(
        f"Something went wrong in the editor: {kind.__name__}: {error}\n\n"
        "Your graph and any run carry on. Save your work, and please report this with the details."
    )
    dialog.setDetailedText(details)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setModal(False)  # Stop must stay within reach
    dialog.show()


def _give_up(cause: str) -> None:
    print(f"error: cannot open the editor: {cause}", file=sys.stderr, flush=True)
    os._exit(2)


def main(path: Path | None, rig: str | None, plugins: Sequence[Path]) -> None:
    """Mistakes in the arguments raise `InputError` before a window opens."""
    registry(plugins)
    text = read_source(path)[0] if path else None
    if rig is not None:
        rigs = graph_in(text, str(path), Path()).rigs if text else {}
        if rig not in rigs:
            raise InputError(unknown("rig", rig, rigs))
    try:
        application = start_qt(_give_up)
    except InputError as error:
        raise InputError(f"cannot open the editor: {error}") from None
    from PySide6.QtCore import QTimer

    from flowbci_editor.checking import Checker

    checker = Checker()
    checker.start()  # it loads the libraries while the window is being built

    from flowbci_editor import storage
    from flowbci_editor.icons import icon
    from flowbci_editor.theme import look
    from flowbci_editor.window import Window

    sys.excepthook = show_exception
    gc.disable()
    gc.freeze()
    # The timer also lets Python see Ctrl-C, which closes the windows as their buttons would.
    collector = QTimer(interval=_COLLECT_EVERY_MS)
    collector.timeout.connect(collect_garbage)
    collector.start()
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, application.closeAllWindows))
    look.use(storage.preference("theme", "desktop"))
    application.setWindowIcon(icon("probe", look.theme.accent))
    window = Window(checker, plugins)
    if path:
        window.files.open(path, rig)
    window.show()
    application.exec()
    checker.close()
