"""A run goes on while its terminal takes no output."""

import json
import os
import select
import signal
import sys
from contextlib import suppress

import pytest
from helpers import wait_for

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
    pytest.mark.slow,
]

CHATTY = '''
    import ctypes, logging, os, pathlib, subprocess, sys
    from flowbci.engine import Block, param

    logging.basicConfig()

    class Chatty(Block, name="chatty"):
        """Prints in every way, once the file `go` exists."""

        crash: bool = param(False, "Whether to abort.")
        lines: int = param(20_000, "How much a library prints.")

        def open(self):
            pathlib.Path("opened").touch()

        def step(self, x):
            if os.path.exists("go"):
                os.remove("go")
                self.context.warn("test/warning", "a warning, in µV")
                print("a print")
                logging.warning("a log")
                subprocess.run(["echo", "a child"])
                self.lingers = subprocess.Popen(["cat"], stdin=subprocess.PIPE)
                for text in (b"#########\\n" * self.lines, b"its last words\\n"):
                    ctypes.PyDLL(None).write(2, text, len(text))  # PyDLL keeps the interpreter
                if self.crash:
                    os.kill(os.getpid(), 9)
                self.context.complete("all is said")
            return x
'''
GRAPH = """
    flowbci: 1
    blocks:
      one: {type: constant, value: 1}
      chatty: {type: chatty, in: one}
    record: [chatty]
"""


@pytest.fixture
def paused(write, launch, tmp_path):
    """Start a run on a terminal, and press Ctrl-S. Gives it, and a function that presses Ctrl-Q
    and reads all."""
    keyboard, terminal = os.openpty()

    def start(*settings):
        options = ["--plugin", write(CHATTY, "chatty.py"), "--realtime", "--no-report", *settings]
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
        environment = os.environ | {"TERM": "xterm"}
        process = launch("run", write(GRAPH), "--out", "run", *options, **streams, env=environment)
        shown = b""
        while b"Ctrl-C stops" not in shown:  # the progress bar
            shown += os.read(keyboard, 2**16)
        wait_for((tmp_path / "opened").exists)
        os.write(keyboard, b"\x13")
        wait_for(lambda: not select.select([], [terminal], [], 0)[1])
        os.close(terminal)
        (tmp_path / "go").touch()
        return process, resume

    def resume():
        os.write(keyboard, b"\x11")
        shown = []
        with suppress(OSError):  # how Linux says that every writer has gone
            while text := os.read(keyboard, 2**16):
                shown.append(text)
        return b"".join(shown).decode()

    yield start
    os.close(keyboard)


def is_done(folder):
    return json.loads((folder / "run" / "summary.json").read_text())["status"] == "done"


def test_a_run_goes_to_its_end_on_a_paused_terminal_and_nothing_is_lost(paused, tmp_path):
    process, resume = paused()
    wait_for(lambda: is_done(tmp_path))
    assert process.poll() is None  # its result is still to be shown
    shown = resume()
    before_the_result = shown[: shown.index("done (all is said)")]
    for text in ("warning: a warning, in µV", "a print", "a log", "a child", "its last words"):
        assert text in before_the_result
    assert shown.count("#") == 9 * 20_000 and "\0" not in shown and process.wait(60) == 0


def test_a_flood_is_cut_short_and_says_so(paused, tmp_path):
    _, resume = paused("--set", "chatty.lines=600000")
    wait_for(lambda: is_done(tmp_path))
    shown = resume()
    assert shown.count("some output is left out") == 1 and "done (all is said)" in shown
    assert len(shown) < 5_000_000


def test_the_last_words_of_a_crash_are_shown(paused):
    process, resume = paused("--set", "chatty.crash=true")
    assert process.wait(60) == -signal.SIGKILL
    assert "its last words" in resume()
