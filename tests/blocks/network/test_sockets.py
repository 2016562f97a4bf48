"""The network blocks against plain loopback sockets of the test's own."""

import json
import socket
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from fractions import Fraction

import numpy as np
import psutil
import pytest
from conftest import ROOT
from helpers import block, graph, problems, wait_for

import flowbci
from flowbci.engine import Context, Event, Events, host_clock
from flowbci.testing import signal
from flowbci_blocks.network.connections import MOST_BACKLOG, MOST_PEERS
from flowbci_blocks.network.link import MOST_COST

EXAMPLES = ROOT / "examples"
HOST = "127.0.0.1"
KINDS = {"udp": socket.SOCK_DGRAM, "tcp": socket.SOCK_STREAM}
both = pytest.mark.parametrize("protocol", KINDS)


def pull(source, count):
    """As the engine pulls a hardware block."""
    source.step_end = source.grid.time(source.position + count)
    return source.pull(count)


class Bench:
    """Blocks that share a context and are stepped by hand, and sockets to talk to them."""

    def __init__(self, stack):
        self.stack, self.warnings = stack, []
        self.context = Context(warn=lambda label, message: self.warnings.append(message))

    def start(self, kind, *specs, **params):
        made = block(kind, **params)
        made.context = self.context
        made.setup(*specs)
        made.reset()
        self.stack.callback(made.close)
        made.open()
        return made

    def socket(self, protocol):
        handle = self.stack.enter_context(socket.socket(type=KINDS[protocol]))
        handle.settimeout(30)
        return handle

    def bound(self, protocol):
        handle = self.socket(protocol)
        handle.bind((HOST, 0))
        return handle, handle.getsockname()[1]

    def free_port(self, protocol="tcp"):
        handle, port = self.bound(protocol)
        handle.close()
        return port

    def join(self, endpoint, protocol="tcp"):
        before = len(getattr(endpoint.link, "peers", ()))
        handle = self.socket(protocol)
        handle.connect((HOST, endpoint.port))
        wait_for(lambda: protocol == "udp" or len(endpoint.link.peers) > before)
        return handle

    def sink(self, protocol, spec, **params):
        """A sink, and the messages that reach its peer."""
        if protocol == "udp":
            peer, port = self.bound(protocol)
            sink = self.start("udp_sink", spec, port=port, **params)
            return sink, (json.loads(peer.recv(1 << 16)) for _ in iter(int, 1))
        sink = self.start("tcp_sink", spec, port=self.free_port(), **params)
        return sink, self.messages(self.join(sink))

    def source(self, protocol, **params):
        source = self.start(f"{protocol}_source", port=self.free_port(protocol), **params)
        pull(source, 0)
        return source, self.join(source, protocol)

    def messages(self, handle):
        return map(json.loads, self.stack.enter_context(handle.makefile("rb")))

    def catch_up(self, source):
        """All that a source has up to a little beyond now."""
        now = self.context.timeline.run_time(host_clock())
        return pull(source, max(0, source.grid.count(now) - source.position) + 2)


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)


@contextmanager
def running(run, **options):
    with ThreadPoolExecutor() as pool:
        ending = pool.submit(run.execute, **options)
        try:
            yield ending
        finally:
            run.stop()


def until_end(messages):
    found = [next(messages)]
    while found[-1]["type"] != "end":
        found.append(next(messages))
    return found


def data(messages):
    return [message for message in messages if message["type"] in ("sample", "event")]


def counted(endpoint, counter):
    return endpoint.metrics()[f"{endpoint.name}.{counter}"]


@both
def test_a_signal_goes_out_as_documented(bench, protocol):
    sink, messages = bench.sink(protocol, signal(4, ["Oz", "Cz"], "uV"), stream="eeg")
    sink.step(0, Fraction(1, 2), np.array([[0.1, 2], [1 / 3, -4]]))
    sink.close()
    head = {"flowbci": 1, "stream": "eeg", "stale": False}
    about = {"rate": 4, "unit": "uV", "channels": ["Oz", "Cz"]}
    assert until_end(messages) == [
        head | {"type": "alive", "seq": 0, "time": 0} | about,
        head | {"type": "sample", "seq": 0, "time": 0, "values": [0.1, 2]},
        head | {"type": "sample", "seq": 1, "time": 0.25, "values": [1 / 3, -4]},
        head | {"type": "end", "seq": 2, "time": 0.5},
    ]


@both
def test_events_go_out_even_when_stale_but_not_when_oversized(bench, protocol):
    sink, messages = bench.sink(protocol, Events())
    bench.context.stale = True
    values = {"go": None, "long": "x" * 40_000, "digit": 7}
    sink.step(0, 1, [Event(Fraction(1, 4), label, value) for label, value in values.items()])
    sink.close()
    head = {"flowbci": 1, "type": "event", "stream": sink.name, "time": 0.25, "stale": True}
    assert until_end(messages)[:-1] == [
        head | {"seq": 0, "label": "go", "text": ""},
        head | {"seq": 2, "label": "digit", "value": 7, "text": "7"},
    ]
    assert counted(sink, "dropped") == 1 and "over 60,000 bytes" in bench.warnings[0]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [("withhold", [(0, False), (2, False)]), ("send", [(0, False), (1, True), (2, False)])],
)
def test_stale_samples_are_withheld_or_marked(bench, policy, expected):
    sink, messages = bench.sink("udp", signal(1), when_stale=policy)
    for second in range(3):
        bench.context.stale = second == 1
        sink.step(second, second + 1, np.ones((1, 1)))
    sink.close()
    assert [(m["seq"], m["stale"]) for m in data(until_end(messages))] == expected
    assert counted(sink, "withheld") == len(bench.warnings) == 3 - len(expected)


@both
def test_a_source_holds_each_sample_from_when_it_came(bench, protocol):
    source, peer = bench.source(protocol, channels=["x", "y"], initial=[5, 6], rate=1000)
    before = bench.context.timeline.run_time(host_clock())
    peer.sendall(b'{"values": [1, 2]}\n{"label": "key", "value": "left"}\n')
    wait_for(lambda: counted(source, "received") == 2)
    after = bench.context.timeline.run_time(host_clock())
    samples, (event,) = bench.catch_up(source)
    assert event[1:] == ("key", "left", 0) and before <= event.time <= after
    changed = source.grid.count(event.time)
    assert (samples[:changed] == [5, 6]).all() and (samples[changed:] == [1, 2]).all()
    assert pull(source, 3)[0].tolist() == [[1, 2]] * 3


def test_a_late_event_keeps_its_time_and_a_silent_peer_times_out(bench):
    source, peer = bench.source("udp", timeout="50 ms", rate=100)
    pull(source, 100_000)
    peer.send(b'{"values": 3}\n{"label": "late"}')
    wait_for(lambda: counted(source, "received") == 2)
    samples, (event,) = pull(source, 3)
    assert event.time < 100 and event.due == 1000
    assert samples[:, 0].tolist() == [3, 0, 0], "it was older than the timeout at once"
    assert counted(source, "timeouts") == 1 and "no sample came for 50 ms" in bench.warnings[0]


@both
def test_bad_messages_are_counted_warned_of_once_and_survived(bench, protocol):
    source, peer = bench.source(protocol, stream="a")
    bad = [b"nonsense", b"\xff\xfe", b"[" * 2000, b"x" * 61_000, b'{"stream": "b", "values": 1}']
    bad += [
        b'{"stream": "a", "values": %s}' % v for v in (b"[NaN]", b"[1, 2]", b'1, "stale": true')
    ]
    for sent, line in enumerate(bad * 2, 1):
        peer.sendall(line + b"\n")
        wait_for(lambda sent=sent: counted(source, "rejected") == sent)
    peer.sendall(b'\r\n{"stream": "a", "values": [8]}\r\n')
    wait_for(lambda: counted(source, "received"))
    assert set(bench.catch_up(source)[0][:, 0]) == {0, 8}
    assert len(bench.warnings) == len(bad) and counted(source, "rejected") == 2 * len(bad)


@pytest.mark.slow
def test_a_flood_is_bounded_and_accounted_for(bench):
    source, peer = bench.source("tcp")
    peer.sendall(b'{"label": "a"}\n{"values": [1]}\n' * 100_000)
    wait_for(lambda: counted(source, "received") + counted(source, "dropped") >= 200_000)
    assert 0 < len(bench.catch_up(source)[1]) <= MOST_COST
    assert len(bench.warnings) == 1 and "faster than they can be used" in bench.warnings[0]

    def recovered():
        peer.sendall(b'{"label": "b"}\n')
        return any(event.label == "b" for event in bench.catch_up(source)[1])

    wait_for(recovered)


@pytest.mark.slow
def test_a_stalled_peer_neither_stalls_the_graph_nor_grows_memory(bench):
    sink, stalled = bench.sink("tcp", signal(100, 100))
    marks = bench.start("tcp_sink", Events(), port=sink.port, stream="marks")
    chunk = np.random.default_rng(0).random((100, 100))  # 200 kB of JSON
    for second in range(40):
        if second == 20:
            tracemalloc.start()
            bench.stack.callback(tracemalloc.stop)
        sink.step(second, second + 1, chunk)
        marks.step(second, second + 1, [Event(Fraction(second), "tick")])
    assert tracemalloc.get_traced_memory()[0] < 2 * MOST_BACKLOG
    assert len(bench.warnings) == 1 and "does not read fast enough" in bench.warnings[0]
    # When it wakes it gets whole lines, every event, and the newest sample.
    sink.close()
    late = data(until_end(stalled))
    samples = [message["seq"] for message in late if message["type"] == "sample"]
    assert samples == sorted(samples) and samples[-1] == 3999
    assert len(samples) + counted(sink, "dropped") == 4000 and len(samples) < 1000
    assert len(late) - len(samples) == 40


def test_a_run_ends_although_its_peer_never_reads(bench):
    server, port = bench.bound("tcp")
    server.listen()
    sink = {"type": "tcp_sink", "port": port, "mode": "connect", "wait": 30, "in": "eeg"}
    result = graph({"eeg": {"type": "noise", "channels": 200}, "out": sink}).run(duration=0.6)
    assert result.status == "done" and result.metrics["out.dropped"] > 0


def test_peers_come_and_go(bench):
    sink = bench.start("tcp_sink", signal(1), port=bench.free_port())
    sink.step(0, 1, np.zeros((1, 1)))
    assert counted(sink, "unheard") == 1 and "no program is connected" in bench.warnings[0]
    leaver, *stayers = (bench.join(sink) for _ in range(MOST_PEERS))
    surplus = bench.socket("tcp")
    surplus.connect((HOST, sink.port))
    assert surplus.recv(1) == b""
    leaver.close()
    wait_for(lambda: any("has disconnected" in warning for warning in bench.warnings))
    stayers.append(bench.join(sink))
    sink.step(1, 2, np.ones((1, 1)))
    sink.close()
    for peer in stayers:
        assert [message["seq"] for message in data(bench.messages(peer))] == [1]


def test_it_connects_again_and_shares_the_connection(bench):
    server, port = bench.bound("tcp")
    sink = bench.start("tcp_sink", Events(), port=port, mode="connect")
    source = bench.start("tcp_source", port=port, mode="connect", host="localhost")
    server.listen()
    for turn in (1, 2):
        with server.accept()[0] as scene, scene.makefile("rb") as lines:
            wait_for(lambda: sink.link.peers)
            sink.step(0, 1, [Event(Fraction(0), "question", turn)])
            assert next(m for m in map(json.loads, lines) if "label" in m)["value"] == turn
            scene.sendall(b'{"label": "answer"}')  # its last line needs no newline
        wait_for(lambda turn=turn: counted(source, "received") == turn)
    with pytest.raises(flowbci.InputError, match="same `mode`"):
        bench.start("tcp_source", port=port)


def test_a_lone_source_also_says_when_it_ends(bench):
    source, peer = bench.source("tcp")
    source.close()
    assert [message["type"] for message in bench.messages(peer)] == ["end"]


def test_udp_says_when_nothing_listens(bench):
    sink = bench.start("udp_sink", signal(1), port=bench.free_port("udp"))
    wait_for(lambda: sink.step(0, 1, np.zeros((1, 1))) or counted(sink, "unheard"))
    assert len(bench.warnings) == 1 and "nothing listens" in bench.warnings[0]


def test_a_failed_run_still_ends_its_stream(bench):
    peer, port = bench.bound("udp")
    blocks = {
        "one": {"type": "step", "at": 0.2, "before": 1, "after": 0, "rate": 20},
        "broken": {"type": "divide", "in": ["one", "one"]},
        "out": {"type": "udp_sink", "port": port, "in": "broken"},
    }
    with pytest.raises(flowbci.RunError):
        graph(blocks).run(duration=5)
    messages = until_end(json.loads(peer.recv(1000)) for _ in iter(int, 1))
    assert [message["values"] for message in data(messages)] == [[1]] * 4


def test_a_graph_hears_its_own_kind(bench):
    port = bench.free_port("udp")
    blocks = {
        "level": {"type": "constant", "value": 0.7, "rate": 50},
        "out": {"type": "udp_sink", "port": port, "in": "level"},
        "back": {"type": "udp_source", "port": port},
        "sum": {"type": "add", "in": ["back", "level"]},
    }
    run = graph(blocks, ["sum"]).prepare(duration=60)
    with running(run) as ending:
        wait_for(lambda: run.runner.started)
        wait_for(lambda: counted(run.program.parts["back"].block, "received") > 3)
        now = run.runner.context.timeline.run_time(host_clock())
        wait_for(lambda: run.runner.executor.now > now + Fraction(1, 10))
    assert ending.result()["sum"][-1] == 1.4 and not ending.result().summary["warnings"]


@both
def test_a_port_in_use_gets_a_clear_error(bench, protocol):
    holder, port = bench.bound(protocol)
    if protocol == "tcp":
        holder.listen()
    with pytest.raises(flowbci.InputError, match=f"port {port} on 127.0.0.1 is in use"):
        graph({"in": {"type": f"{protocol}_source", "port": port}}).run(duration=0.1)


def test_waiting_in_vain_gets_a_clear_error_and_frees_the_port(bench):
    experiment = graph({"in": {"type": "tcp_source", "port": bench.free_port(), "wait": 0.05}})
    for _ in range(2):
        with pytest.raises(flowbci.InputError, match=r"no program connected to .* within 50 ms"):
            experiment.run()


@pytest.mark.parametrize(
    ("params", "message"),
    [({"channels": 0}, "expected 1 to 2000"), ({"initial": [1, 2]}, "one per channel (1)")],
)
def test_mistakes(bench, params, message):
    source = {"type": "udp_source", "port": bench.free_port("udp"), **params}
    assert message in problems(graph({"in": source}))[0]


def test_the_example_client_answers_over_one_socket_and_blanks(bench):
    port = bench.free_port()
    run = flowbci.load(EXAMPLES / "tcp_scene.yaml").prepare(params={"port": port}, duration=60)

    def listening():
        found = psutil.Process().net_connections()
        return [c.laddr.ip for c in found if c.status == "LISTEN" and c.laddr.port == port]

    going = threading.Event()
    going.set()
    with running(run, observers=[lambda *_: going.wait(30)]) as ending:
        assert wait_for(listening) == [HOST]
        command = [sys.executable, "-I", "-S", EXAMPLES / "tcp_client.py", str(port)]
        client = bench.stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        bench.stack.callback(client.kill)
        assert b"bar = " in client.stdout.readline()
        scene = run.program.parts["scene"].block
        wait_for(lambda: counted(scene, "received"))
        going.clear()  # the engine hangs
        assert b"blank\n" in iter(client.stdout.readline, b"")
        going.set()
        assert b"bar = " in client.stdout.readline()
    assert client.stdout.read().endswith(b"blank\n") and client.wait(30) == 0
    result = ending.result()
    answer = result["answers"][0]
    assert answer.label == "answer" and answer.time > result["questions"][answer.value].time
