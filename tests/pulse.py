"""A private PulseAudio server that captures what is played, and ways to judge the capture.

    from pulse import pulse  # noqa: F401

Give the speaker `rate: 48000`, and the capture is exact to the sample.
"""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from helpers import wait_for

RATE = 48_000
RAW = ["--format=float32le", f"--rate={RATE}", "--channels=2"]
PACKAGES = "libportaudio2 libasound2-plugins pulseaudio pulseaudio-utils"


def pitch(samples, rate=RATE):
    """The strongest frequency in one ear. Gaps of silence lower the peak but hardly move it."""
    size = 1 << 20
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size))
    return spectrum.argmax() * rate / size


def clicks(samples, limit=2e-3):
    """Where tones below 1 kHz, at up to a quarter of full scale, have a step or a corner."""
    return np.flatnonzero(np.abs(np.diff(np.asarray(samples, float), 4)) > limit)


def own_clicks(ear, witness):
    """Clicks in one ear that the other, given a steady tone, lacks. An underflow hits both."""
    excused = clicks(witness, limit=2e-4)
    return [at for at in clicks(ear) if not (np.abs(excused - at) < 10).any()]


def sounding(capture):
    """The capture without its silence."""
    return capture[capture.any(1)]


class Pulse:
    def __init__(self, server, capture):
        self.server, self._capture = server, capture

    @property
    def position(self):
        """Frames captured so far."""
        return self._capture.stat().st_size // 8

    def seconds(self):
        return self.position / RATE

    def heard(self, start=0):
        """(frames, 2) from a position on."""
        count = 2 * (self.position - start)
        return np.fromfile(self._capture, "<f4", count, offset=8 * start).reshape(-1, 2)

    def wait_for_sound(self, seconds):
        """The next so many seconds of sound, with silence left out."""
        start = self.position
        wait_for(lambda: len(sounding(self.heard(start))) >= seconds * RATE)
        return sounding(self.heard(start))

    def wait_for_silence(self, seconds=0.3):
        """Until so many new seconds in a row are silent."""
        start, frames = self.position, round(seconds * RATE)

        def silent():
            latest = self.position - frames
            return latest >= start and not self.heard(latest).any()

        wait_for(silent)


def _missing():
    if absent := [tool for tool in ("pulseaudio", "parec", "pactl") if not shutil.which(tool)]:
        return absent[0]
    from ctypes.util import find_library

    if not find_library("portaudio"):
        return "PortAudio"
    plugins = (Path("/usr").glob(f"lib*/{up}alsa-lib/*_pcm_pulse.so") for up in ("", "*/"))
    return None if any(map(any, plugins)) else "ALSA's pulse plug-in"


@pytest.fixture
def pulse(monkeypatch):
    """While this lasts, the only sound output of new processes is the private server."""
    if missing := _missing():
        reason = f"needs {missing}; on Debian, install {PACKAGES}"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with ExitStack() as stack:
        # Not tmp_path, which may be too long for a socket's name.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pulse")))
        (folder / "alsa.conf").write_text("pcm.!default { type pulse }")
        monkeypatch.setenv("PULSE_SERVER", f"unix:{folder}/socket")
        monkeypatch.setenv("ALSA_CONFIG_PATH", str(folder / "alsa.conf"))
        private = os.environ | dict.fromkeys(
            ["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"], str(folder)
        )
        options = {"env": private, "stderr": subprocess.DEVNULL}

        def start(*command, stdout=subprocess.DEVNULL):
            process = stack.enter_context(subprocess.Popen(command, stdout=stdout, **options))
            stack.callback(process.kill)
            return process

        server = start(
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
            *("--disable-shm", "-L"),
            f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1",
            "-L",
            f"module-null-sink sink_name=ears rate={RATE} channels=2 format=float32le norewinds=1",
        )
        wait_for(lambda: start("pactl", "info").wait() == 0)
        capture = stack.enter_context((folder / "capture.raw").open("wb"))
        start("parec", "-d", "ears.monitor", *RAW, "--latency-msec=10", stdout=capture)
        running = Pulse(server, folder / "capture.raw")
        wait_for(lambda: running.position)
        yield running
