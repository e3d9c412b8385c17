"""The emulator's units and measured input power, and the rate that a channel is made at."""

import numpy as np
import pytest
from flowgraphs import run_block
from gnuradio import dispersive
from gnuradio.dispersive import Channel, Link
from gnuradio.dispersive.channel.emulator import make_emulator
from gnuradio.dispersive.reference.emulator import Emulator
from support import gaussian

LINE = Channel.build("awgn")


@pytest.mark.parametrize(
    ("channel", "options", "cycles"),
    [
        (LINE, {"doppler_hz": 80, "sample_rate": 8000}, 0.01),
        (Channel.build("awgn", sample_rate=4000), {"doppler_hz": 80}, 0.02),
        (Link(channel=LINE, sample_rate=2000), {"doppler_hz": 80}, 0.04),
        (Link(channel=LINE, carriers=64), {"doppler_spacings": 0.32}, 0.005),
        (LINE, {"doppler_spacings": 1, "carriers": 50}, 0.02),
        (LINE, {"speed_kmh": 36, "carrier_hz": 12e3, "wave_speed": 1500, "sample_rate": 8e3}, 0.01),
    ],
)
def test_doppler_in_each_unit(channel, options, cycles):
    (tone,) = run_block(dispersive.channel_emulator(channel, **options), np.ones(99, "complex64"))
    np.testing.assert_allclose(tone, np.exp(2j * np.pi * cycles * np.arange(99)), atol=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"doppler_hz": 1}, "needs a sample_rate"),
        ({"doppler_spacings": 1}, "needs the number of carriers"),
        ({"speed_kmh": 1, "sample_rate": 1e6}, "needs a carrier_hz"),
        ({"doppler": 0, "doppler_hz": 1}, "not both"),
        ({"signal_power": "loud"}, "signal_power"),
    ],
)
def test_what_is_missing_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        dispersive.channel_emulator(LINE, **options)


@pytest.mark.parametrize(
    "table", [{"taps": 8, "doppler_hz": 500}, {"profile": "eva"}, {"delays_s": [0, 2e-6]}]
)
def test_a_channel_in_physical_units_is_refused_at_another_rate(table):
    channel = Channel.build(sample_rate=1e6, **table)
    for use in (
        lambda rate: Link(channel=channel.with_doppler(1e-4), sample_rate=rate),
        lambda rate: Link(channel=table | {"sample_rate": 1e6}, sample_rate=rate),
        lambda rate: Link(channel=table, sample_rate=1e6).replace(sample_rate=rate),
        lambda rate: dispersive.channel_emulator(channel, sample_rate=rate),
        lambda rate: dispersive.channel_emulator(Link(channel=channel), sample_rate=rate),
    ):
        use(1e6)
        use(None)
        with pytest.raises(ValueError, match=r"1000000 Hz, but .* 30720000 Hz"):
            use(30.72e6)


def test_a_channel_in_samples_fits_any_rate_and_no_key_holds_the_rate():
    plain, rated = (Channel.build(taps=2, doppler=1e-3, sample_rate=r) for r in (None, 1e6))
    assert Link(channel=rated, sample_rate=30.72e6).channel == plain
    assert repr(rated) == f"Channel(paths={plain.paths!r})"


def bursts():
    """Of power 0.01 with their zero guards, after and between long silences."""
    symbols = gaussian(np.random.default_rng(1), 30_000).reshape(3, 100, 100) / 80**0.5
    symbols[..., 80:] = 0
    return np.pad(symbols.reshape(3, -1), ((0, 0), (5000, 0))).ravel().astype("complex64")


def test_measured_power_counts_guards_but_not_silence(simd_target):
    sent = bursts()
    noise = make_emulator(LINE, 20, signal_power="auto")(sent) - sent
    assert not noise[:5000].any()
    for part in (noise[15_000:20_000], noise[35_000:]):
        assert np.var(part) == pytest.approx(1e-4, rel=0.05)


def test_measured_power_follows_its_twin_however_the_stream_is_cut():
    sent = np.array([bursts(), 3 * bursts()])
    options = {"signal_power": "auto", "tx_antennas": 2, "rx_antennas": 2}
    whole = np.array(make_emulator(LINE, 0, **options)(*sent))
    for twin, tolerance in ((None, 0), (Emulator, 1e-5)):
        emulator = make_emulator(LINE, 0, twin=twin, **options)
        pieces = [emulator(*piece) for piece in np.split(sent, [7, 5085, 5090, 16_000], axis=1)]
        np.testing.assert_allclose(np.hstack(pieces), whole, rtol=0, atol=tolerance)
