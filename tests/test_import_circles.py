"""The project's own lint settings, on small packages with a circle planted in them."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
HIDDEN = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import {}\n"
SOUND = {
    "flowbci/__init__.py": HIDDEN.format("flowbci.a"),
    "flowbci/a.py": "import flowbci, flowbci.b",
    "flowbci/b.py": "import flowbci_blocks",
    "flowbci_blocks/__init__.py": "import flowbci_blocks.c",
    "flowbci_blocks/c.py": "",
    "flowbci_editor/__init__.py": "",
}


def lint(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (folder / "tests").mkdir()
    shutil.copy(TESTS / "import_circles.py", folder / "tests")
    heading = "[[tool.importlinter.contracts]]"
    settings, *contracts = (TESTS.parent / "pyproject.toml").read_text("utf-8").split(heading)
    [contract] = [text for text in contracts if "no_circles" in text]
    (folder / "pyproject.toml").write_text(settings + heading + contract, "utf-8")
    code = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports())"
    command = [sys.executable, "-X", "utf8", "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


def test_the_lazy_public_names_are_no_circle(tmp_path):
    done = lint(tmp_path, SOUND)
    assert done.returncode == 0 and "1 kept" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text", "step"),
    [
        ("flowbci/b.py", "def f():\n    import flowbci.a", "flowbci.b -> flowbci.a (l.2)"),
        ("flowbci/b.py", HIDDEN.format("flowbci.a"), "flowbci.b -> flowbci.a (l.3)"),
        ("flowbci/__init__.py", "import flowbci.a", "flowbci -> flowbci.a (l.1)"),
        ("flowbci_blocks/c.py", "import flowbci_blocks", "blocks.c -> flowbci_blocks (l.1)"),
        ("flowbci_blocks/c.py", "import flowbci.a", "flowbci_blocks.c -> flowbci.a (l.1)"),
    ],
)
def test_a_planted_circle_is_named(tmp_path, file, text, step):
    done = lint(tmp_path, SOUND | {file: text})
    assert done.returncode == 1 and step in done.stdout
