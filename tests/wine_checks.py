"""The installed wheel on Windows Python, judged from Linux. tests/wine.py runs these."""

import csv
import json
import os
import select
import subprocess
import time
from contextlib import suppress

import numpy as np
import pytest
from amplifier import Amplifier
from helpers import wait_for
from pulse import RATE, pitch, pulse  # noqa: F401
from wine import PYTHON, VARIABLES
from xvfb import Xvfb, is_grey

import flowbci

# ruff: noqa: F811

PATIENCE_S = 600  # Wine takes many times longer than Windows to import a library
GRAPH = "ssvep/envelope_control"
BOARD = """
    flowbci: 1
    blocks:
      on: {type: constant, value: 1}
      board: {type: checkerboard, renderer: raster, in: on}
"""


class Windows:
    def __init__(self, folder, display):
        self.folder, self.display, self.started = folder, display, []

    @property
    def env(self):
        env = self.display.env | VARIABLES
        del env["QT_QPA_PLATFORM"]
        return env

    def start(self, *arguments, **streams):
        # Wine's own services inherit the output, so it is read only as far as it has come.
        streams = streams or {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = ["wine", PYTHON / "python.exe", "-m", "flowbci", *map(str, arguments)]
        options = {"cwd": self.folder, "env": self.env, "stdin": subprocess.DEVNULL} | streams
        self.started.append(subprocess.Popen(command, **options))
        return self.started[-1]

    def finish(self, process, descriptor=None):
        descriptor, output = descriptor or process.stdout.fileno(), b""
        with suppress(OSError):
            while True:
                ended = process.poll() is not None
                text = select.select([descriptor], [], [], 0.2)[0] and os.read(descriptor, 2**16)
                output += text or b""
                if ended and not text:
                    break
        assert process.wait() == 0, output.decode(errors="replace")
        return output.decode(errors="replace")

    def run(self, *arguments):
        return self.finish(self.start(*arguments))

    def shows(self, process, condition, seconds=60):
        def seen(shot):
            assert process.poll() is None, self.finish(process)
            return condition(shot)

        return self.display.wait_for(seen, seconds)

    def summary(self, name):
        return json.loads((self.folder / name / "summary.json").read_text("utf-8"))


@pytest.fixture
def windows(tmp_path):
    with Xvfb(800, 600) as display:
        yield (system := Windows(tmp_path, display))
        for order in ("--kill", "--wait"):  # only what runs in our own prefix
            subprocess.run(["wineserver", order], env=system.env)
        for process in system.started:
            with process:
                process.kill()


def is_ready_to_run(shot):
    """The green tick in the editor's status bar: a worker has checked the graph."""
    red, green, blue = shot[535:, :60].astype(int).T
    return ((green > red + 60) & (green > blue + 30)).any()


def patterned(shot):
    return {0, 255} <= set(shot[200, 250:550, 0])


def test_the_main_job_gives_the_numbers_of_linux_and_replays_and_exports(windows):
    assert "done" in windows.run("run", GRAPH, "--out", "α run")
    assert windows.summary("α run")["metrics"] == pytest.approx(flowbci.load(GRAPH).run().metrics)
    assert "<svg" in (windows.folder / "α run" / "report.html").read_text("utf-8")
    assert "identical" in windows.run("replay", "α run")
    windows.run("export", "α run", "tbf.csv", "--stream", "tbf")
    assert len((windows.folder / "tbf.csv").read_text().splitlines()) > 100


def test_a_sweep_on_two_workers_gives_the_numbers_of_linux(windows, cli):
    sweep = "sweep", GRAPH, "--vary", "reference=0.1:0.4:0.1", "--jobs", 2
    windows.run(*sweep, "--out", "windows")
    assert cli(*sweep, "--out", "linux", "--no-report").returncode == 0

    def scores(name):
        with (windows.folder / name / "results.csv").open(encoding="utf-8-sig") as table:
            return [float(row["score"]) for row in csv.DictReader(table)]

    assert len(scores("windows")) == 4 and scores("windows") == pytest.approx(scores("linux"))


def test_the_editor_checks_and_runs_a_graph_in_its_workers(windows, cli):
    assert cli("new", "loop.yaml", "--from", GRAPH).returncode == 0
    editor = windows.start("edit", "loop.yaml")
    windows.shows(editor, is_ready_to_run, PATIENCE_S)
    windows.display.press("F5")
    [page] = wait_for(lambda: list(windows.folder.glob("runs/*/report.html")), PATIENCE_S)
    expected = flowbci.load(GRAPH).run().metrics
    assert windows.summary(page.parent)["metrics"] == pytest.approx(expected)


def test_a_run_goes_to_its_end_on_a_paused_console(windows, write):
    keyboard, terminal = os.openpty()
    chatty = write(
        """
        from flowbci.engine import Block

        class Chatty(Block, name="chatty"):
            "Prints."

            def step(self, x):
                print("µα" * 1000)
                return x
        """,
        "chatty.py",
    )
    graph = write("flowbci: 1\nblocks: {one: {type: constant}, c: {type: chatty, in: one}}")
    options = "--plugin", chatty.name, "--realtime", "--duration=2", "--no-report", "--out=run"
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    process = windows.start("run", graph.name, *options, **streams)
    summary = windows.folder / "run" / "summary.json"
    wait_for(lambda: summary.exists() and '"done"' in summary.read_text("utf-8"), PATIENCE_S)
    assert process.poll() is None, "nobody has read the terminal, so it should be full"
    output = windows.finish(process, keyboard)
    assert "µαµα" in output and "done" in output
    for descriptor in (keyboard, terminal):
        os.close(descriptor)


def test_a_live_run_records_an_lsl_stream_and_replays(windows):
    with Amplifier(shape=lambda index: np.sin(index[:, None] * [0.5, 0.6])):
        windows.run("run", "basics/band_power", "--rig=live", "--duration=4", "--out=run")
    assert windows.summary("run")["timing"]["clock"] == "device"
    assert "identical" in windows.run("replay", "run")


@pytest.mark.parametrize("ending", ["Esc", "kill"])
def test_the_stimulus_window_flickers_and_goes_with_the_run(windows, write, ending):
    process = windows.start("run", write(BOARD).name, "--accept-flicker", "--no-report")
    first = windows.shows(process, patterned, PATIENCE_S)[200].copy()
    windows.shows(process, lambda shot: np.array_equal(shot[200], 255 - first))
    if ending == "Esc":
        windows.display.press("Escape")
        assert "Esc was pressed" in windows.finish(process)
    else:
        process.kill()
    windows.display.wait_for(lambda shot: not shot.any())


@pytest.mark.parametrize("part", ["title bar", "minimise button"])
def test_a_held_window_is_grey_and_the_run_goes_on(windows, write, part):
    options = "--accept-flicker", "--no-report", "--set", "board.windowed=true"
    process = windows.start("run", write(BOARD).name, *options)
    windows.shows(process, patterned, PATIENCE_S)
    mouse = windows.display.xdotool
    mouse("mousemove", 400 if part == "title bar" else 552, 140, "mousedown", 1)
    windows.shows(process, lambda shot: is_grey(shot[160:440, 210:590]))
    time.sleep(4)  # longer than either watchdog waits for a window that is not held
    assert is_grey(windows.display.screenshot()[160:440, 210:590])
    mouse("mousemove", 402, 140, "mouseup", 1)
    windows.shows(process, patterned)
    windows.display.press("Escape")
    output = windows.finish(process)
    assert "grey while it is held" in output and "Esc was pressed" in output


def test_the_speaker_plays_through_wasapi(pulse, windows, write):
    graph = write(
        "flowbci: 1\nblocks: {voice: {type: tone}, out: {type: speaker, rate: 44100, in: voice}}"
    )
    windows.run("run", graph.name, "--duration=3", "--no-report", "--out=run")
    heard = pulse.heard()[:, 0]
    assert np.count_nonzero(heard) > RATE and pitch(heard[heard != 0]) == pytest.approx(440, abs=2)
    assert b"Windows WASAPI" in (windows.folder / "run" / "signals.xdf").read_bytes()
