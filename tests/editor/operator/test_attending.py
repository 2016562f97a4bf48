"""The check, the go and the panel of a live run: at a terminal, in its window and in the editor."""

import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import mne
import numpy as np
import psutil
import pytest
from amplifier import Amplifier
from faulty import RAIL
from helpers import graph, random, wait_for, xdf_streams
from PySide6.QtCore import QBuffer, QPoint, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest
from xvfb import Xvfb, is_blank, is_grey

import flowbci
from flowbci_editor.operator import screen
from flowbci_editor.operator.desk import Desk
from flowbci_editor.operator.head import Head
from flowbci_editor.operator.progress import Progress
from flowbci_editor.operator.readings import Reading
from flowbci_editor.scope_feed import ScopeFeed, ScopeWindow
from flowbci_editor.scopes.history import Histories
from flowbci_editor.theme import LIGHT, look

LEFT = Qt.MouseButton.LeftButton
GRAPH = """
    flowbci: 1
    blocks:
      eeg: {{type: lsl_source, name: {}}}
      double: {{type: gain, gain: 2, in: eeg}}
      protocol:
        type: protocol
        in: double
        phases: [{{phase: rest, duration: 10 min}}, {{phase: task, duration: 20 min}}]
    record: [protocol]
"""


@pytest.fixture
def amplifier():
    def shape(index):
        values = 10 * random(len(index), 4, seed=index[0])
        return np.where([False, amplifier.loose, False, False], RAIL, values)

    amplifier = Amplifier(labels=("EEG Fz", "Oz", "T3", "<b>X"), shape=shape)
    amplifier.loose = False
    with amplifier:
        yield amplifier


def line_with(text, pipe):
    return next(line for line in pipe if text in line)


def colour_count(shot, code):
    return (shot == tuple(bytes.fromhex(code[1:]))).all(axis=2).sum()


@pytest.mark.slow
def test_in_a_terminal_nothing_begins_until_enter(launch, write, amplifier, tmp_path):
    arguments = "--wait", "--out=run", "--duration=0.5", "--no-report"
    blind = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "QT_QPA_PLATFORM"}
    path, amplifier.loose = write(GRAPH.format(amplifier.name)), True
    run = launch("run", path, *arguments, stdin=subprocess.PIPE, env=blind)
    line_with("railed: Oz", run.stderr)
    amplifier.loose = False
    line_with("4 of 4 good", run.stderr)
    assert not (tmp_path / "run").exists()
    pressed = amplifier.sent
    run.communicate("\n")
    assert run.returncode == 0
    recorded = xdf_streams(tmp_path / "run")["eeg"]["time_series"]
    later = [10 * random(5, 4, seed=n) for n in range(pressed - 5, amplifier.sent, 5)]
    assert len(recorded) == 125 and recorded[0, 0] in np.concatenate(later)[:, 0]
    assert json.loads((tmp_path / "run/summary.json").read_bytes())["invalid"] == {}


@pytest.mark.slow
@pytest.mark.parametrize("how", ["Ctrl-C", "end of input", "closed window"])
def test_cancelling_leaves_nothing_behind(launch, write, amplifier, tmp_path, how):
    path, flags = write(GRAPH.format(amplifier.name)), ["--text"] * (how != "closed window")
    run = launch("run", path, "--wait", "--participant=1", *flags, stdin=subprocess.PIPE)
    line_with("Ctrl-C cancels", run.stderr)
    if how == "Ctrl-C":
        run.send_signal(signal.SIGINT)
    elif how == "end of input":
        run.stdin.close()
    else:
        psutil.Process(run.pid).children()[0].kill()
    line_with("nothing was run or recorded", run.stderr)
    assert (run.wait(), list(tmp_path.iterdir())) == (2, [path])


@pytest.mark.slow
def test_the_window_starts_pauses_and_stops_a_run(launch, write, amplifier, tmp_path):
    def click(x):
        display.xdotool("mousemove", x, 30, "click", 1, "mousemove", 600, 5)

    def has_primary_button(shot):
        return colour_count(shot[:60], LIGHT.accent) > 800

    with Xvfb(1100, 600) as display:
        path = write(GRAPH.format(amplifier.name))
        run = launch("run", path, "--wait", "--out=run", "--no-report", env=display.env)
        display.wait_for(lambda shot: colour_count(shot, LIGHT.good) > 1000)  # the head
        click(955)
        line_with("rest", run.stderr)
        display.wait_for(lambda shot: colour_count(shot[:60, 920:990], LIGHT.panel) > 800)  # Pause
        display.wait_for(lambda shot: not has_primary_button(shot))
        click(955)
        display.wait_for(has_primary_button)
        click(1050)
        assert run.wait(60) == 0
    summary = json.loads((tmp_path / "run/summary.json").read_bytes())
    assert (summary["status"], "paused the stimuli" in summary["notes"][-1]) == ("stopped", True)


@pytest.mark.slow
def test_losing_the_window_in_a_pause_restarts_no_stimulus():
    blocks = {
        "hertz": {"type": "constant", "value": 6, "rate": 100},
        "light": {"type": "outside_light", "in": "hertz"},
    }
    run = graph(blocks, ["light"]).prepare(duration=0.3)
    run.pause()
    with ScopeWindow(run) as window:
        window.child.process.kill()
        wait_for(lambda: run.runner.outcome.warnings)
        result = run.execute(observers=[window], accept_flicker=True)
    assert "stays paused" in result.summary["warnings"][0]
    assert (result.status, len(result["light"]), result["light"].any()) == ("done", 30, False)


@pytest.mark.slow
def test_the_editor_checks_waits_and_follows_a_run(user, write, amplifier, tmp_path):
    panel, amplifier.loose = user.window.operator, True
    user.open(write(GRAPH.format(amplifier.name)))
    user.press("F6")
    user.until(lambda: panel.tally.text() == "3 of 4 good; railed: Oz")
    head = panel.electrodes.head
    user.until(head.isVisible)
    places = {reading.label: position for reading, position in head.placed}
    assert {label: np.sign(np.round(xy, 2)).tolist() for label, xy in places.items()} == {
        "EEG Fz": [0, 1],
        "Oz": [0, -1],
        "T3": [-1, 0],
    }
    shown = head.grab().toImage()
    beside = {label: head.point(x, y).toPoint() - QPoint(0, 9) for label, (x, y) in places.items()}
    assert [shown.pixelColor(beside[n]).name() for n in ("Oz", "T3")] == [LIGHT.error, LIGHT.good]
    assert panel.electrodes.table.topLevelItem(3).text(0) == "<b>X"
    QTest.mouseClick(panel.stop, LEFT)
    assert user.ending()["status"] == "cancelled"

    user.window.menus.actions["wait"].trigger()
    user.checked()
    user.run("real")
    user.until(panel.go.isVisible)
    assert not (tmp_path / "runs").exists()
    QTest.mouseClick(panel.go, LEFT)
    user.until(lambda: panel.headline.text() == "Waiting for the signal of Oz in rest")
    assert "10:00 left in this phase  ·  30:00 left in all" in panel.detail.text()
    assert any("Oz is railed" in panel.log.item(n).text() for n in range(panel.log.count()))
    amplifier.loose = False
    user.until(lambda: panel.headline.text() == "rest")
    QTest.mouseClick(panel.pause, LEFT)
    user.until(lambda: panel.headline.text() == "Paused in rest")
    panel.note.setFocus()
    user.type("<i>gel</i>")
    user.until(lambda: panel.log.findItems("<i>gel</i>", Qt.MatchFlag.MatchEndsWith))
    QTest.mouseClick(panel.pause, LEFT)
    user.until(lambda: panel.headline.text() == "rest")
    amplifier.paused = True
    user.until(lambda: panel.tally.text().startswith("0 of 4 good"))
    QTest.keyClicks(panel.note, "never entered")
    QTest.mouseClick(panel.stop, LEFT)
    assert user.ending()["status"] == "stopped"
    [folder] = (tmp_path / "runs").iterdir()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;gel" in page and "never entered" in page
    assert flowbci.replay(folder).identical


def test_the_time_left_is_sure_only_where_it_is_known():
    phases = [
        {"phase": "rest", "duration": 2},
        {"phase": "ask", "until": "key/*"},
        {"phase": "set", "repeat": 2, "phases": [{"phase": "trial", "duration": 3}]},
    ]
    blocks = {
        "keys": {"type": "markers", "at": [[3.97, "key/a"]]},
        "protocol": {"type": "protocol", "phases": phases, "in": "keys"},
    }
    run, seen = graph(blocks).prepare(), {}
    progress = Progress(run)
    run.execute(
        observers=[lambda now, chunks: seen.setdefault(progress()["phase"], (now, progress()))]
    )
    keys = "phase_left", "left", "sure"
    found = {phase: [facts[key] for key in keys] for phase, (_, facts) in seen.items()}
    rest, first, last = (float(seen[p][0]) for p in ("rest", "set[1]/trial", "set[2]/trial"))
    assert found == {
        "rest": pytest.approx([2 - rest, 8 - rest, False]),
        "ask": [None, 6, False],
        "set[1]/trial": pytest.approx([7 - first, 10 - first, True]),
        "set[2]/trial": pytest.approx([10 - last, 10 - last, True]),
    }


def test_the_copy_of_a_flickering_screen_does_not_flash(qtbot, monkeypatch):
    def png(colour):
        (image := QImage(32, 18, QImage.Format.Format_RGB32)).fill(QColor(colour))
        image.save(buffer := QBuffer(), "PNG")
        return bytes(buffer.data().data())

    qtbot.addWidget(copy := screen.ScreenCopy())
    copy.resize(64, 36)
    frames, levels = [png("black"), png("white")], []
    for tick in range(100):  # 5 s of a picture that reverses every 50 ms
        monkeypatch.setattr(screen, "monotonic", lambda tick=tick: tick / 20)
        copy.offer(frames[tick % 2])
        levels.append(copy.grab().toImage().pixelColor(32, 18).red())
    assert (min(levels), max(levels)) == (0, 255)
    assert max(abs(a - b) for a, b in pairwise(levels)) < 26
    assert np.count_nonzero(np.diff(np.array(levels) > 128)) <= 5


@pytest.mark.slow
def test_a_dense_cap_fits_on_a_small_head(qtbot):
    labels = mne.channels.make_standard_montage("biosemi64").ch_names
    readings = [Reading(label, "good", "good", "uV") for label in labels]
    readings[labels.index("C3")] = Reading("C3", "flat", "error", "uV")
    qtbot.addWidget(head := Head())
    qtbot.waitUntil(lambda: head.show_readings(readings) or bool(head.placed), timeout=60_000)
    head.resize(200, 200)
    shown = head.grab().toImage()
    colours = [shown.pixelColor(head.point(*at).toPoint()).name() for _, at in head.placed]
    assert colours == [getattr(look.theme, reading.level) for reading in readings]


@pytest.mark.slow
def test_a_pause_turns_real_flicker_and_its_copy_grey(xvfb, tmp_path):
    def copy_is_grey():
        image = QImage.fromData(wait_for(lambda: histories.screens.get(1)))
        return {image.pixelColor(x, 50).name() for x in range(image.width())} == {"#808080"}

    blocks = {
        "contrast": {"type": "constant", "value": 1, "rate": 50},
        "screen": {"type": "flicker", "frequency": 10, "in": "contrast"},
    }
    run, histories = graph(blocks, ["contrast"]).prepare(), Histories()
    desk = Desk(lambda message, droppable: histories.take(message))
    desk.serve(run)
    (feed := ScopeFeed(run, desk.send)).start()
    with xvfb.for_children(), ThreadPoolExecutor() as pool:
        running = pool.submit(run.execute, tmp_path / "run", False, False, [feed], True)
        try:
            wait_for(lambda: not copy_is_grey())
            desk.take({"pause": True})
            wait_for(lambda: copy_is_grey() and run.runner.pause.changes)
            until = run.runner.executor.now + 0.5
            xvfb.wait_for(is_grey)
            while run.runner.executor.now < until:
                assert is_grey(xvfb.screenshot())
            desk.take({"pause": False})
            xvfb.wait_for(lambda shot: not is_blank(shot))
        finally:
            desk.stop()
            feed.close()
    assert running.result().status == "stopped"
    assert flowbci.replay(tmp_path / "run").identical
