"""The 802.11 transmitter, code and tracker against the standard's example and their twins."""

import numpy as np
import pytest
from gnuradio.dispersive import _kernels
from gnuradio.dispersive.packet import Wifi
from gnuradio.dispersive.packet.wifi.delays import delay_models
from gnuradio.dispersive.packet.wifi.format import FREQUENCIES, IS_DATA, RATES, points_of
from gnuradio.dispersive.packet.wifi.models import grid_of, tracker_variances
from gnuradio.dispersive.reference import wifi as twin
from gnuradio.dispersive.reference.wifi_tracker import track
from support import gaussian, relative_error
from wifi_air import RMS, frames_of, outside_file, transmit, with_fcs


def test_the_transmitter_gives_annex_g_to_its_three_decimals():
    expected = np.fromfile(outside_file("annex_g.cf32"), np.complex64)
    psdu = outside_file("annex_g.psdu").read_bytes()
    samples = Wifi.transmitter(np.sqrt(52) / 64).send(psdu, "16qam-3/4", 0b1011101)
    assert abs((samples - expected).view(np.float32)).max() < 0.00051


@pytest.mark.sanitize
@pytest.mark.parametrize("mcs", RATES)
def test_the_transmitter_equals_its_twin(mcs):
    for length, sequence, state in (0, 0, 93), (23, 34, 127), (200, 35, 1):
        (frame,) = frames_of(length, 1)
        expected = RMS * twin.modulate(twin.frame_cells(with_fcs(frame), mcs, state))
        assert relative_error(transmit(frame, sequence, mcs), expected) < 1e-6


@pytest.mark.sanitize
def test_every_start_of_the_scrambler_gives_the_twins_samples():
    psdu = np.random.default_rng(0).bytes(300)
    for state in range(1, 128):
        expected = RMS * twin.modulate(twin.frame_cells(psdu, "64qam-3/4", state))
        sent = transmit.send(psdu, "64qam-3/4", state)
        assert (
            relative_error(sent / np.linalg.norm(sent), expected / np.linalg.norm(expected)) < 1e-5
        )


def test_modes_that_do_not_mirror_are_refused():
    model = delay_models()[2]
    with pytest.raises(ValueError, match="conjugate values"):
        _kernels.WifiDelays(model.span, 1j * model.modes, model.powers)


def test_a_loud_burst_is_scaled_and_not_clipped():
    loud, usual = Wifi.transmitter(1)(bytes(100)), transmit(bytes(100))
    assert 0.99 < abs(loud).max() <= 1
    assert relative_error(loud, usual / abs(usual).max()) < 1e-5


def test_the_transmitter_names_what_it_refuses():
    with pytest.raises(ValueError, match="at most 4091 bytes"):
        transmit(bytes(4092))
    with pytest.raises(ValueError, match=r"one of bpsk-1/2, .* not '64qam-5/6'"):
        transmit(b"", 0, "64qam-5/6")


@pytest.mark.sanitize
@pytest.mark.parametrize("scheme", [0, 5, 6])
def test_the_code_undoes_its_scrambler(scheme):
    grid, code = grid_of(RATES[scheme], 50), _kernels.WifiCode(scheme)
    encode = _kernels.Encoder(grid, code)
    data = np.random.default_rng(0).integers(0, 256, encode.inputs[0].items, np.uint8)
    cells = encode(data)
    llr = _kernels.SoftDemapper(grid)(cells, np.full(cells.shape, 0.01, np.float32))
    assert np.array_equal(_kernels.Decoder(grid, code)(llr)[0], data)


def faded_frame(mcs, antennas, noise, symbols=24):
    """Observations, the channel, the cells, and which of them are unknown."""
    rng = np.random.default_rng(antennas)
    cells = np.vstack([twin.LONG, twin.LONG, twin.frame_cells(rng.bytes(700), mcs, 5)])[:symbols]
    cells, time = np.pad(cells, ((0, 0), (6, 5))), np.arange(symbols)[:, None, None]
    gains = np.exp(2j * np.pi * rng.random((antennas, 3))) * np.sqrt([0.6, 0.3, 0.1])
    paths = np.exp(-2j * np.pi * np.outer([5, 7.3, 11], FREQUENCIES) / 64)
    channel = gains * np.exp(1j * time * np.array([0.02, 0.05, -0.01])) @ paths
    y = channel * cells[:, None] + gaussian(rng, *channel.shape) * np.sqrt(noise)[:, None]
    return y, channel, cells, IS_DATA & (time[:, 0] > 2)


def tracked(mcs, y, mean, variance, noise, model, least_bits=0.0):
    symbols, antennas, _ = y.shape
    design = model.for_kernels(), *tracker_variances(5e-5), least_bits
    kernel = _kernels.WifiTracker(grid_of(mcs, symbols), *design, antennas)
    kernel.set_noise(noise)
    channel, total, _ = kernel(y if antennas > 1 else y[:, 0], mean, variance)
    return channel.reshape(y.shape), total.reshape(symbols, antennas)


@pytest.mark.parametrize(
    ("mcs", "noise", "delay", "has_feedback"),
    [
        ("bpsk-1/2", [0.3], 3, False),
        ("qpsk-1/2", [0.1, 0.2, 0.4], 7, False),
        ("16qam-1/2", [0.03], 3, True),
        ("64qam-2/3", [0.004, 0.002], 3, False),
    ],
)
def test_the_tracker_equals_its_twin(simd_target, mcs, noise, delay, has_feedback):
    noise, model = np.array(noise), delay_models()[delay]
    y, channel, cells, is_open = faded_frame(mcs, len(noise), noise)
    trust = 0.99 * has_feedback
    mean, variance = np.where(is_open, trust * cells, cells), is_open * (1 - trust**2)
    design = model.modes, model.powers, *tracker_variances(5e-5)
    expected = track(y, mean, variance, noise, points_of(mcs), *design)
    actual = tracked(mcs, y, mean, variance, noise, model)
    assert relative_error(actual[0], expected[0]) < 1e-3
    assert relative_error(actual[1], expected[1]) < 1e-3
    error = (actual[0] - channel)[:, :, IS_DATA]
    assert np.mean(abs(error) ** 2) < 0.1 * noise.mean()


def test_the_tracker_gives_up_a_frame_that_fades_away(simd_target):
    noise = np.array([0.01])
    y, _, cells, is_open = faded_frame("16qam-1/2", 1, noise, 50)
    known = cells * ~is_open, 1.0 * is_open, noise, delay_models()[3]
    assert np.isfinite(tracked("16qam-1/2", y, *known, least_bits=2)[1]).all()
    y[10:] = gaussian(np.random.default_rng(0), 40, 1, 64)
    assert np.isinf(tracked("16qam-1/2", y, *known, least_bits=2)[1]).all()
