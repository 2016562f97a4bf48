"""Voices through `wav_sink`, read back with scipy."""

import wave
from fractions import Fraction

import numpy as np
import pytest
from helpers import block, graph, problems
from pulse import RATE, clicks, pitch
from scipy.io import wavfile
from scipy.signal import welch

import flowbci
from flowbci.engine import Block
from flowbci.testing import feed, signal
from flowbci_blocks.audio.sound import Sound
from flowbci_blocks.audio.synthesis import Synthesiser


def read(path):
    return wavfile.read(path)[1] / 32767


def between(sound, start, end):
    return sound[round(start * RATE) : round(end * RATE)]


def steps(*points, **more):
    return {"type": "schedule", "points": [list(point) for point in points], **more}


@pytest.fixture
def render(tmp_path):
    def render(blocks, voices=("voice",), duration=2, **options):
        path = tmp_path / "out.wav"
        sink = {"type": "wav_sink", "path": path, "overwrite": True, "in": list(voices), **options}
        render.result = graph(blocks | {"out": sink}).run(duration=duration)
        return read(path)

    return render


def test_a_tone_has_its_pitch_volume_ear_and_length(render):
    sound = render({"voice": {"type": "tone", "frequency": 523.25, "volume": 0.4, "ear": "right"}})
    assert sound.shape == (2 * RATE, 2)
    assert pitch(sound[:, 1]) == pytest.approx(523.25, abs=0.05)
    assert np.abs(sound[:, 1]).max() == pytest.approx(0.4 * 0.25, abs=1e-4)
    assert render.result.metrics["out.peak"] == np.abs(sound).max()
    assert not sound[:, 0].any()
    assert not len(clicks(np.pad(sound[:, 1], 10))), "it must fade in and out"


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (250, 260)),
        ({"carrier": 400, "beat": 10.6}, (400, 410.6)),
        ({"left": 255, "right": 255}, (255, 255)),
    ],
)
def test_a_binaural_pair(render, settings, expected):
    sound = render({"voice": {"type": "binaural", **settings}})
    assert (pitch(sound[:, 0]), pitch(sound[:, 1])) == pytest.approx(expected, abs=0.05)


def test_signals_of_different_rates_drive_a_voice_without_clicks(render):
    sound = render(
        {
            "beat": steps((0, 9), (1, 313), rate=2),
            "level": steps((0, 1), (0.503, 0), (0.603, 0.5), rate=1000),
            "voice": {
                "type": "binaural",
                "carrier": 400,
                "in": {"beat": "beat", "volume": "level"},
            },
        }
    )
    assert pitch(between(sound, 0, 0.5)[:, 1]) == pytest.approx(409, abs=0.1)
    assert pitch(between(sound, 1.03, 2)[:, 1]) == pytest.approx(713, abs=0.1)
    assert pitch(between(sound, 1.03, 2)[:, 0]) == pytest.approx(400, abs=0.1)
    assert np.abs(between(sound, 0.49, 0.503)).max() == pytest.approx(0.25, abs=1e-3)
    assert not between(sound, 0.53, 0.603).any()
    assert np.abs(between(sound, 0.63, 0.7)).max() == pytest.approx(0.125, abs=1e-3)
    assert not len(clicks(sound[:, 0])) and not len(clicks(sound[:, 1]))


def test_the_click_check_finds_a_step_in_volume_phase_or_pitch():
    time = np.arange(RATE) / RATE
    late, angle = time >= 0.5003, 2 * np.pi * 400 * time
    assert not len(clicks(0.25 * np.sin(angle)))
    assert len(clicks((0.25 - 0.01 * late) * np.sin(angle)))
    assert len(clicks(0.25 * np.sin(angle + 0.05 * late)))
    assert len(clicks(0.25 * np.sin(angle + 2 * np.pi * 300 * (time - 0.5) * (time >= 0.5))))


def test_wild_controls_are_limited_and_give_no_click(render):
    sound = render(
        {
            "level": {"type": "noise", "sd": 5},
            "hertz": {"type": "wave", "shape": "square", "amplitude": 500, "offset": 400},
            "voice": {"type": "tone", "in": {"volume": "level", "frequency": "hertz"}},
        }
    )
    assert 0.2 < np.abs(sound).max() <= 0.25
    assert not len(clicks(sound[:, 0]))
    warnings = render.result.summary["warnings"]
    assert len(warnings) == 2 and "kept within 0 to 1" in warnings[0]


def test_tuning_changes_a_voice_at_its_time(tmp_path):
    blocks = {"voice": {"type": "tone"}, "out": {"type": "wav_sink", "in": "voice"}}
    run = graph(blocks, ["voice"]).prepare(duration=2)
    run.tune("voice.frequency", 660, at=0.75)
    result = run.execute(tmp_path / "run", report=False)
    assert [(e.time, e.value["frequency"]) for e in result["voice"]] == [(0, 440), (0.75, 660)]
    sound = read(tmp_path / "run" / "out.wav")[:, 0]
    assert pitch(between(sound, 0.1, 0.75)) == pytest.approx(440, abs=0.1)
    assert pitch(between(sound, 0.77, 2)) == pytest.approx(660, abs=0.1)
    assert not len(clicks(sound))


def test_a_voice_is_silent_until_its_volume_has_a_value(render):
    sound = render(
        {
            "one": {"type": "constant", "value": 1},
            "window": {"type": "buffer", "length": 1, "hop": 0.125, "in": "one"},
            "level": {"type": "statistic", "measure": "mean", "in": "window"},
            "voice": {"type": "sound_noise", "in": "level"},
        }
    )
    assert not between(sound, 0, 0.99).any() and between(sound, 1, 1.1).any()


def test_a_loud_mix_stays_within_the_cap_undistorted(render):
    pitches = (200, 500, 700)
    voices = {f"v{f}": {"type": "tone", "frequency": f, "volume": 1} for f in pitches}
    sound = render(voices, voices, max_volume=0.1)[:, 0]
    assert 0.06 < np.abs(sound).max() <= 0.1
    amplitudes = np.abs(np.fft.rfft(between(sound, 0.5, 1.5))) * 2 / RATE
    assert amplitudes[list(pitches)] == pytest.approx(0.1 / 3, rel=1e-3)
    assert np.delete(amplitudes, pitches).max() < 1e-5


def test_a_tone_too_high_for_the_rate_is_left_out(render):
    assert not render({"voice": {"type": "tone", "frequency": 5000}}, rate=8000).any()
    assert "cannot be played at a rate of 8000 Hz" in render.result.summary["warnings"][0]


@pytest.mark.parametrize(("color", "slope"), [("white", 0), ("pink", -1), ("brown", -2)])
def test_noise_has_its_color(render, color, slope):
    voice = {"voice": {"type": "sound_noise", "color": color, "volume": 1}}
    sound = render(voice, duration=4, max_volume=1)[:, 0]
    hertz, power = welch(sound, RATE, nperseg=4096)
    band = (hertz > 100) & (hertz < 10_000)
    assert np.polyfit(np.log(hertz[band]), np.log(power[band]), 1)[0] == pytest.approx(
        slope, abs=0.05
    )
    assert sound.std() == pytest.approx(0.2, rel=0.1)


def write_pcm(path, rate, sound, width):
    whole = np.rint(sound * (2 ** (8 * width - 1) - 1)).astype("<i4") + 128 * (width == 1)
    with wave.open(str(path), "wb") as file:
        file.setparams((sound.shape[1], width, rate, 0, "NONE", ""))
        file.writeframes(whole.reshape(-1, 1).view(np.uint8)[:, :width].tobytes())


@pytest.mark.parametrize(
    ("rate", "kind", "channels"),
    [(8000, 1, 1), (44100, 2, 2), (96000, 3, 2), (48000, 4, 6), (22050, "f4", 2), (48000, "f8", 1)],
)
def test_a_file_of_any_kind_loops_without_a_seam(render, tmp_path, rate, kind, channels):
    pitches = np.array([330, 470, 600, 600, 600, 600][:channels])
    # It starts and ends far from zero, and out of step.
    music = 0.8 * np.cos(2 * np.pi * pitches * np.arange(round(0.7517 * rate))[:, None] / rate)
    path = tmp_path / "music.wav"
    if isinstance(kind, int):
        write_pcm(path, rate, music, kind)
    else:
        wavfile.write(path, rate, music.astype(kind))
    sound = render({"voice": {"type": "sound_file", "path": path, "volume": 1}})
    assert len(clicks(0.25 * np.tile(music[:, 0], 2))), "a plain loop would click"
    for ear, expected in zip(sound.T, pitches[[0, min(1, channels - 1)]], strict=True):
        second_pass = between(ear, 0.8, 1.35)
        assert pitch(second_pass) == pytest.approx(expected, abs=0.1)
        assert second_pass.std() == pytest.approx(0.25 * 0.8 / np.sqrt(2), rel=0.02)
        assert abs(second_pass.mean()) < 5e-4
        assert not len(clicks(ear))


def test_a_float_file_beyond_full_scale_is_scaled_not_clipped(render, tmp_path):
    wavfile.write(tmp_path / "loud.wav", RATE, 3e4 * np.sin(np.arange(RATE) / 10))
    sound = render({"voice": {"type": "sound_file", "path": tmp_path / "loud.wav", "volume": 1}})
    assert 0.24 < sound.max() <= 0.25 and not len(clicks(sound[:, 0]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda good: b"ID3\x04" + bytes(500), "Save it as a 16-bit PCM WAV"),
        (lambda good: b"", "not a WAV file that can be played"),
        (lambda good: good[:30], "not a WAV file that can be played"),
        (lambda good: good[:20] + b"\x07" + good[21:], "MULAW"),
        (lambda good: good[:22] + b"\0" + good[23:], "not a WAV file that can be played"),
        (lambda good: good[:-4] + b"\xff" * 4, "not numbers"),
        (lambda good: good[:458], "at most half of music.wav"),
    ],
)
def test_a_bad_file_gets_a_clear_message(tmp_path, spoil, message):
    path = tmp_path / "music.wav"
    wavfile.write(path, 8000, np.zeros(8000, "f4"))
    path.write_bytes(spoil(path.read_bytes()))
    assert message in problems(graph({"voice": {"type": "sound_file", "path": path}}))[0]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"type": "tone", "frequency": 10}, "expected 20 to 20000 Hz"),
        ({"type": "tone", "in": "pair"}, "takes one channel, not 2"),
        ({"type": "binaural", "beat": 4, "right": 300}, "either beat or right"),
        ({"type": "speaker", "in": "pair"}, "takes sound, but 'pair' gives signal"),
    ],
)
def test_mistakes(mistake, message):
    blocks = {"pair": {"type": "constant", "value": [1, 2]}, "wrong": mistake}
    assert message in problems(graph(blocks))[0]


def test_the_file_is_the_same_for_any_steps(tmp_path):
    controls = np.random.default_rng(0).random((2, 300))
    inputs = (signal(150), controls[0]), (signal(150), 200 + 500 * controls[1])
    tone = block("tone")
    voice = tone.setup(*(spec for spec, _ in inputs)), feed(tone, *inputs)
    for name, cuts in {"whole": [], "cut": [Fraction(n, 997) for n in range(0, 1994, 7)]}.items():
        feed(block("wav_sink", path=tmp_path / name), voice, duration=2, cuts=cuts)
    assert read(tmp_path / "whole").any()
    assert (tmp_path / "whole").read_bytes() == (tmp_path / "cut").read_bytes()


def test_the_speakers_short_buffers_give_the_same_sound_and_fades():
    def play(size):
        synthesiser = Synthesiser([Sound(tones=("hertz",))], RATE, 0.25, 0)
        for gate, hertz in [(1, 300), (1, 700), (0, 700), (1, 500), (0, 500)]:
            synthesiser.set(0, {"volume": 1, "hertz": hertz})
            synthesiser.gate.aim(gate)
            yield from (synthesiser.render(size)[:, 0] for _ in range(1440 // size))

    sound = np.concatenate(list(play(48)))
    np.testing.assert_allclose(sound, np.concatenate(list(play(1440))), atol=1e-9)
    assert sound.max() > 0.24 and not len(clicks(np.pad(sound, 10)))


class Breaks(Block, name="breaks"):
    """Fails after a second and a half."""

    def step(self, x):
        return np.where(x > 0, np.nan, x)


def test_a_failed_run_leaves_a_whole_file(tmp_path):
    blocks = {
        "time": {"type": "step", "at": 1.5},
        "breaks": {"type": "breaks", "in": "time"},
        "voice": {"type": "tone"},
        "out": {"type": "wav_sink", "in": "voice", "path": tmp_path / "out.wav"},
    }
    with pytest.raises(flowbci.RunError):
        graph(blocks, plugins=[Breaks]).run(duration=5)
    sound = read(tmp_path / "out.wav")[:, 0]
    assert 1.5 * RATE <= len(sound) <= 2 * RATE and not len(clicks(np.pad(sound, 10)))


def test_no_file_is_overwritten_or_written_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sink = {"type": "wav_sink", "in": "voice"}
    graph({"voice": {"type": "tone"}, "out": sink}).run(duration=0.1)
    assert not list(tmp_path.iterdir())
    (tmp_path / "kept.wav").write_text("precious")
    sinks = {"a": sink | {"path": "new.wav"}, "b": sink | {"path": "kept.wav"}}
    with pytest.raises(flowbci.InputError, match=r"kept\.wav exists.*overwrite: true"):
        graph({"voice": {"type": "tone"}} | sinks).run(duration=0.1)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept.wav": "precious"}
