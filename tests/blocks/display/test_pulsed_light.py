"""The pulsed light's pixels, on monitors that Xvfb cannot stand in for."""

from unittest.mock import Mock

import numpy as np
import pytest
from helpers import block

from flowbci.engine import InputError
from flowbci.testing import feed, signal
from flowbci_blocks.display._window.painters import PulsedLightPainter
from flowbci_blocks.display.painter import Frame, Screen


def pixels(refresh, frames, frequencies):
    painter = PulsedLightPainter(block("pulsed_light").settings(refresh), Screen({}, refresh))
    seen = []
    for index, frequency in zip(frames, frequencies, strict=True):
        canvas = Mock()
        painter.paint(canvas, Frame(index, 64, 48), {"frequency": frequency, "contrast": 1})
        seen.append(canvas.fillRect.call_args.args[-1].red() if canvas.fillRect.called else 128)
    return np.array(seen)


@pytest.mark.parametrize("refresh", [60, 59.94, 144])
@pytest.mark.parametrize("frequency", [4, 7, 7.3, 8])
def test_it_is_a_sine_of_the_frames_times_even_when_some_are_dropped(refresh, frequency):
    frames = 1000 + np.cumsum(np.random.default_rng(0).choice([1, 1, 1, 1, 2, 5], 200))
    expected = 127.5 * (1 + np.sin(2 * np.pi * frequency * (frames - frames[0]) / refresh))
    assert np.abs(pixels(refresh, frames, [frequency] * 200) - expected).max() <= 0.501


def test_a_new_frequency_keeps_the_phase():
    frequencies = np.repeat([6, 7, 8, 7, 4], 37)
    cycles = (np.cumsum(frequencies) - frequencies) / 60
    expected = 127.5 * (1 + np.sin(2 * np.pi * cycles))
    assert np.abs(pixels(60, range(len(cycles)), frequencies) - expected).max() <= 0.501


def test_no_frequency_outside_the_range_or_from_stale_data_is_shown():
    light = block("pulsed_light")
    light.context.warn = Mock()
    light.reset()
    shown = [light.command(np.array([[f]]))["frequency"] for f in (6, 18, 0, -6, np.nan, 8)]
    assert shown == [6, 0, 0, 0, 0, 8] and light.context.warn.call_count == 1
    light.context.stale = True
    light.command(np.array([[5.0]]))
    light.context.stale = False
    assert light.command(np.zeros((0, 1))) == {"frequency": 0, "contrast": 0}

    outside, asked = block("outside_light"), (signal(20), [6, 18, 0, 3.9, 8])
    assert feed(outside, asked)[:, 0].tolist() == [6, 0, 0, 0, 8]
    outside.context.stale = True
    assert not feed(outside, asked).any()


def test_a_range_that_the_screen_cannot_show_is_refused():
    with pytest.raises(InputError, match="up to 15 Hz, not 20 Hz"):
        block("pulsed_light", range=[4, 20]).settings(60)
