"""An LSL amplifier in a process of its own, with the habits of real ones.

It plays an array from the moment that it has a consumer, and then falls silent. Whatever it does
is tied to sample numbers, so a busy machine changes nothing that a test judges.
"""

import ctypes
import json
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from io import BytesIO

import numpy as np
import pylsl
from amplifier import unique

RATE, LABELS = 160, ("Cz", "Pz", "O1", "Oz")
CLONE_NEWUTS = 0x04000000


def noise(seconds, seed=0):
    """In uV."""
    return np.random.default_rng(seed).normal(0, 10, (round(seconds * RATE), len(LABELS)))


@contextmanager
def sender(data, name=None, **habits):
    """Gives the stream's name once it is there; that of its markers ends in `-markers`.
    `habits` are the arguments of `_send`."""
    name, array = name or unique(), BytesIO()
    np.save(array, data)
    command = [sys.executable, __file__, json.dumps({"name": name, **habits})]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            process.stdin.write(array.getvalue())
            process.stdin.close()
            assert process.stdout.readline(), "the sender did not start"
            yield name
        finally:
            process.kill()


def may_rename_host():
    """In a namespace of the sender's own, which needs root."""
    command = [
        sys.executable,
        "-c",
        f"import ctypes; exit(ctypes.CDLL(None).unshare({CLONE_NEWUTS}))",
    ]
    return sys.platform == "linux" and subprocess.call(command) == 0


def _send(
    data,
    name,
    rate=RATE,
    states=None,  # another rate than the true one
    labels=LABELS,
    unit="microvolts",
    kind="EEG",
    chunk=4,
    stamps="true",
    first_late=0.0,
    silent=(0, 0),  # the samples that are lost
    markers=(),  # (sample, values)
    marker_format="string",
    marker_stamps="true",
    host=None,
    relays=None,  # a stream to pass on, with `data` in its place wherever that is not 0
):
    if relays:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", relays)[0])
        rate, labels = inlet.info().nominal_srate(), inlet.info().get_channel_labels()
    if host:
        assert ctypes.CDLL(None).unshare(CLONE_NEWUTS) == 0
        socket.sethostname(host)
    stated, number = rate if states is None else states, {"f": "double64", "i": "int64"}
    info = pylsl.StreamInfo(name, kind, len(labels), stated, number[data.dtype.kind], "fixed")
    info.set_channel_labels(list(labels))
    if unit:
        info.set_channel_units(unit)
    outlets = [pylsl.StreamOutlet(info)]
    if markers:
        about = f"{name}-markers", "Markers", len(markers[0][1]), 0, marker_format, "cues"
        outlets.append(pylsl.StreamOutlet(pylsl.StreamInfo(*about)))
    print("ready", flush=True)
    while not all(outlet.have_consumers() for outlet in outlets):
        time.sleep(0.002)
    while relays and len(data):
        values, times = inlet.pull_chunk(60, min(len(data), 1000), min_samples=1, as_numpy=True)
        own, data = data[: len(values)], data[len(values) :]
        outlets[0].push_chunk(np.where(own != 0, own, values), times[-1])
    start = pylsl.local_clock() - first_late
    clocks = {
        "true": lambda true: true,
        "unix": lambda true: true + 1.7e9,
        "ms": lambda true: true * 1000,
        "frozen": lambda true: start,
    }
    for first in range(0, len(data), chunk):
        values = data[first : first + chunk]
        newest = start + (first + len(values) - 1) / rate
        time.sleep(max(0, newest - pylsl.local_clock()))
        for sample, marker in markers:
            if first <= sample < first + chunk:
                outlets[1].push_sample(marker, clocks[marker_stamps](start + sample / rate))
        if not silent[0] <= first < silent[1]:
            outlets[0].push_chunk(values, clocks[stamps](newest))
    time.sleep(600)


if __name__ == "__main__":
    _send(np.load(BytesIO(sys.stdin.buffer.read())), **json.loads(sys.argv[1]))
