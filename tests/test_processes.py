"""Child processes and their messages."""

import queue
import signal
import subprocess
import sys
import time

import psutil
import pytest

from flowbci.errors import InputError
from flowbci.processes import Child

ECHO = """
    import os, sys, time
    from flowbci.processes import Parent

    parent = Parent()
    mode = parent.settings.get("mode")
    print("a library's chatter", flush=True)
    if mode == "refuse":
        parent.exit("no such device")
    if mode == "crash":
        raise RuntimeError("a bug")

    def on_message(message):
        if "raise" in message:
            raise ValueError("bad message")
        parent.send(message)

    def on_close():
        if mode != "stubborn":
            parent.send({"last": True})
            parent.exit()

    if mode != "deaf":
        parent.listen(on_message, on_close, grace=0.2 if mode == "stubborn" else 60)
    if mode == "curious":
        print("α")
        parent.send({"stdin": os.read(0, 100).decode()})
    if mode != "mute":
        parent.ready({"pid": os.getpid()})
    time.sleep(120)
"""


@pytest.fixture
def start(write, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(write(ECHO, "echo_child.py").parent))
    children = []

    def start(mode=None, on_message=None):
        got, exits = queue.Queue(), queue.Queue()
        children.append(Child("echo_child", {"mode": mode}, on_message or got.put, exits.put))
        return children[-1], got, exits

    yield start
    for child in children:
        child.close(0.1)


def test_messages_arrive_whole_and_in_order_up_to_the_last(start):
    child, got, exits = start()
    assert child.wait_ready() == {"pid": child.process.pid}
    sent = [{"n": n, "text": "µ\n"} for n in range(500)] + [{"data": bytes(range(256)) * 4000}]
    for message in sent:
        child.send(message)
    child.close(60)
    assert list(got.queue) == [*sent, {"last": True}]
    assert exits.empty() and child.process.returncode == 0


def test_a_child_may_look_at_its_stdin_and_print_any_text(start, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")  # as on a Windows pipe
    child, got, _ = start("curious")
    child.wait_ready()
    child.send({"n": 1})
    assert [got.get(timeout=60) for _ in range(2)] == [{"stdin": ""}, {"n": 1}]


def test_a_message_that_cannot_be_sent_raises_and_spoils_nothing(start):
    child, got, _ = start()
    with pytest.raises(TypeError):
        child.send({"value": object()})
    child.send({"value": 1})
    assert got.get(timeout=60) == {"value": 1}


@pytest.mark.parametrize(
    ("mode", "timeout", "cause"),
    [("refuse", 60, "^no such device$"), ("crash", 60, "status 1.*a bug"), ("mute", 0.2, "0.2 s")],
)
def test_a_child_that_cannot_start_says_why(start, mode, timeout, cause):
    child, _, exits = start(mode)
    with pytest.raises(InputError, match=cause):
        child.wait_ready(timeout)
    assert exits.empty() and child.process.poll() is not None


def test_a_fault_on_either_side_ends_the_child_and_is_reported(start):
    for on_message, message, cause in (
        (None, {"raise": True}, "ValueError: bad message"),
        (lambda message: 1 / 0, {}, "ZeroDivisionError"),
    ):
        child, _, exits = start(on_message=on_message)
        child.wait_ready()
        child.send(message)
        assert cause in exits.get(timeout=60)


def test_kill_gives_its_cause(start):
    child, _, exits = start()
    child.wait_ready()
    child.kill("it hung")
    assert exits.get(timeout=60) == "it hung"


def test_a_child_that_does_not_read_blocks_nothing_and_is_killed(start):
    child, _, exits = start("deaf")
    child.wait_ready()
    for _ in range(5000):
        child.send({"data": bytes(1000)}, droppable=True)
    assert child._sender.dropped > 2000
    child.close(0.2)
    assert child.process.returncode is not None and exits.empty()


def test_ctrl_c_is_left_to_the_parent(start):
    child, got, _ = start()
    child.wait_ready()
    child.process.send_signal(signal.SIGINT)
    child.send({"alive": True})
    assert got.get(timeout=60) == {"alive": True}
    child.close(60)
    assert child.process.returncode == 0


def test_even_a_stubborn_child_ends_when_its_parent_is_killed(start):
    script = (
        "import time; from flowbci.processes import Child; "
        "child = Child('echo_child', {'mode': 'stubborn'}, print, print); "
        "print(child.wait_ready()['pid'], flush=True); time.sleep(120)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    deadline = time.monotonic() + 60
    try:
        while child.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)
    except psutil.NoSuchProcess:
        pass
