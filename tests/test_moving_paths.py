"""Trajectories, trains, the satellite and wideband Doppler, measured from the samples."""

from pathlib import Path as File

import numpy as np
import pytest
from gnuradio import dispersive
from gnuradio.dispersive import Channel, Link, Path
from gnuradio.dispersive.arrays import fade
from gnuradio.dispersive.channel.emulator import PacedEmulator, make_emulator, whole_stream
from gnuradio.dispersive.reference.emulator import Emulator
from gnuradio.dispersive.sim.burst import Sender
from gnuradio.dispersive.sim.packets import packet_sweep
from gnuradio.dispersive.sim.sweep import sweep
from scipy.integrate import cumulative_trapezoid
from support import gaussian, tone

STORED = File(__file__).parent / "stored" / "v2" / "trajectory.csv"
LIGHT = 299_792_458
WATER = {"sample_rate": 4800, "carrier_hz": 12_000, "wideband": True}


def shift_of(samples, rate):
    """In hertz, half a sample after each sample."""
    return np.angle(samples[1:] * samples[:-1].conj()) * rate / (2 * np.pi)


def assert_is_sum_of(received, paths, tolerance, edge=40):
    """Each path has a phase of its own, but no other freedom."""
    paths, received = np.transpose(paths)[edge:-edge], received[edge:-edge]
    phases = np.linalg.lstsq(paths, received, rcond=None)[0]
    assert abs(paths @ (phases / abs(phases)) - received).max() < tolerance


@pytest.mark.parametrize(
    ("name", "keys", "ds", "dmin", "kmh", "doppler"),
    [
        ("hst-1", {}, 1000, 50, 350, 1340),
        ("HST_3", {}, 300, 2, 300, 1150),
        ("hst-3", {"doppler_hz": 750}, 300, 2, 300, 750),
        ("hst-3", {"speed_kmh": 600, "mast_distance_m": 9}, 300, 9, 600, 2300),
        ("hst-3", {"speed_kmh": 500, "carrier_hz": 2e9}, 300, 2, 500, 500 / 3.6 * 2e9 / LIGHT),
    ],
)
def test_train_has_the_standards_doppler_and_a_continuous_phase(name, keys, ds, dmin, kmh, doppler):
    rate, v = 10_000, kmh / 3.6
    t = np.arange(int(4.5 * ds / v * rate)) / rate
    received = fade(Channel.build(name, sample_rate=rate, **keys), np.ones(len(t)))
    lap = t % (2 * ds / v)
    x = np.where(lap <= ds / v, ds / 2 - v * lap, -1.5 * ds + v * lap)
    phase = cumulative_trapezoid(doppler * x / np.hypot(dmin, x), t, initial=0)
    assert abs(received - tone(1, phase)).max() < 2e-3


def test_train_between_masts_hears_the_one_ahead_and_the_one_behind():
    rate, n = 2e6, np.arange(1 << 15)
    for start in (0, 5.13, 16.0, 2000.1):
        channel = Channel.build("hst-two-masts", sample_rate=rate, start_s=start)
        place = 500 + 350 / 3.6 * (start + n / rate)
        masts = 1000 * (np.round(place[0] / 1000) + np.arange(-1, 2))[:, None]
        r = np.hypot(place - masts, 50)
        amplitude = np.where(abs(place - masts) <= 1000, 1 / r, 0)
        amplitude /= np.linalg.norm(amplitude, axis=0)
        delay = (r - 50) / LIGHT * rate + channel.latency
        paths = amplitude * tone(-872 / (350 / 3.6), r) * tone(0.2, n - delay)
        heard = paths[amplitude.any(axis=1)]
        assert_is_sum_of(fade(channel, tone(0.2, n)), heard, 4e-3)
        assert len(heard) == (3 if start == 5.13 else 2)


@pytest.mark.parametrize(("height", "elevation"), [(600, 90), (400, 20)])
def test_satellite_follows_its_orbit_from_horizon_to_horizon(height, elevation):
    rate, carrier, earth, radius = 1000, 1e7, 6371e3, 6371e3 + 1e3 * height
    keys = {"height_km": height, "elevation_deg": elevation, "carrier_hz": carrier}
    channel = Channel.build("leo-pass", sample_rate=rate, **keys)
    t = np.arange(int(channel.trajectory.duration)) / rate
    # The station is where a ray at that elevation leaves the Earth to meet the orbit.
    up = np.radians(elevation)
    slant = np.sqrt(radius**2 - (earth * np.cos(up)) ** 2) - earth * np.sin(up)
    aside = np.arcsin(slant * np.cos(up) / radius)
    station = earth * np.array([np.cos(aside), 0, np.sin(aside)])
    angle = np.sqrt(3.986004418e14 / radius**3) * (t - channel.trajectory.duration / rate / 2)
    sight = radius * np.column_stack([np.cos(angle), np.sin(angle), 0 * t]) - station
    r = np.linalg.norm(sight, axis=1)
    elevations = np.degrees(np.arcsin(sight @ station / r / earth))
    assert [*elevations[[0, -1]], elevations.max()] == pytest.approx([0, 0, elevation], abs=0.01)
    expected = tone(carrier / LIGHT, r[0] - r) / r / np.sqrt(np.mean(r**-2))
    assert abs(fade(channel, np.ones(len(t))) - expected).max() < 1e-3


def test_stored_table_moves_delay_shift_and_power_and_then_holds():
    rate, n = 20_000, np.arange(14_000)
    channel = Channel.build(trajectory=STORED, sample_rate=rate)
    paths, power = [], 0
    for times, delays, shifts, powers in [
        ([0, 0.25, 0.5], [0, 0, 0], [120.5, 80, -100], [0, -1.5, -3]),
        ([0, 0.3, 0.5], [400, 950.5, 1200], [-60, -45.25, 30], [-6, -10, -20]),
    ]:
        columns = (delays, shifts, 10 ** (np.array(powers) / 20))
        delay, shift, amplitude = (np.interp(n / rate, times, column) for column in columns)
        turn = tone(1, cumulative_trapezoid(shift, n / rate, initial=0))
        paths.append(amplitude * turn * tone(-0.31, n - channel.latency - delay * 1e-6 * rate))
        power += np.mean(amplitude[:10_000] ** 2)
    assert_is_sum_of(fade(channel, tone(-0.31, n)), np.array(paths) / np.sqrt(power), 4e-3, 60)


def test_a_paths_name_may_be_spelt_loosely():
    table = {"time": [0, 500, 900], "path": ["Echo", "echo.", " ECHO"], "delay": [0, 1, 2]}
    assert str(Channel.build(trajectory=table)) == "1-path moving channel"


def test_a_table_may_jump_and_repeat_and_start_anywhere_with_a_continuous_phase():
    table = {"time": [0, 300, 300, 1000], "shift": [0.01, 0.02, -0.1, -0.1]}
    n = np.arange(4000)
    for start in (0, 7777):
        channel = Channel.build(trajectory=table, repeat=True, sample_rate=1, start_s=start)
        lap = (start + n[:-1] + 0.5) % 1000
        expected = np.where(lap < 300, 0.01 + 0.01 * lap / 300, -0.1)
        assert abs(shift_of(fade(channel, np.ones(len(n))), 1) - expected).max() < 1e-6


def test_files_columns_and_rows_are_one_table(tmp_path):
    columns = {"time_ms": np.array([0, 500]), "doppler_hz": [1.5, -2], "delay_us": 250}
    rows = [{"time_s": t, "shift_hz": f, "delay": 2} for t, f in [(0, 1.5), (0.5, -2)]]
    text = (
        "Drive 7\nTime (s);Path no.;Delay;Doppler shift [Hz]\n0;1;250 µs;1,5\n0,5;1.0;250 µs;-2\n"
    )
    (tmp_path / "a.csv").write_text(text, "utf-16")
    (tmp_path / "link.toml").write_text('sample_rate = 8e3\n[channel]\ntrajectory = "a.csv"')
    tables = [Channel.build(trajectory=given, sample_rate=8e3) for given in (columns, rows)]
    assert tables[0] == tables[1] == Link.load(tmp_path / "link.toml").channel
    assert tables[0] != tables[0].with_doppler(0.01) and len(set(tables)) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# version 2\ntime_s,shift_hz\n0,1", "has version 2"),
        ("delay,shift_hz\n0,1", "no heading names a time"),
        ("time_s,shift_hz\n0,1\n1,\n", "line 3: shift_hz is empty"),
        ("time_s,shift_hz\n0,1\n1,nan\n", "line 3: shift_hz must be a finite"),
        ("time_s,shift_hz\n0,1\n1,2\n0,3\n", "line 4: time goes back"),
        ("time_s,shift_hz\n0,1\n0,2\n1,1\n1,2\n", "need a column named path"),
        ("time_s,shfit_hz\n0,1", "did you mean 'shift_hz'"),
        ("time_s,shift_hz\n0,5000", "up to 2000"),
        ("time_s,power\n0,0\n1,0", "no power"),
        ("time_s,path\n" + "".join(f"0,{p}\n" for p in range(65)), "may hold 64 paths"),
    ],
)
def test_a_bad_table_gets_one_clear_line(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        Channel.build(trajectory=tmp_path / "a.csv", sample_rate=8000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"profile": "hst-1", "sample_rate": 4000}, "raise sample_rate"),
        ({"profile": "hst-1", "sample_rate": None}, "needs a sample_rate"),
        ({"profile": "hst-1", "spectrum": "flat"}, "spectrum does not apply"),
        ({"profile": "eva", "height_km": 500}, "height_km does not apply"),
        ({"profile": "leo-pass"}, "needs a carrier_hz"),
        ({"profile": "awgn", "wideband": True}, "needs a carrier_hz"),
        ({"profile": "awgn", "shift_hz": 900, **WATER, "carrier_hz": 1000}, "scale time by 0.9"),
        ({"trajectory": {"time": [0, 9], "shift": 0.1}, "repeat": True}, "must last from 256"),
        ({"trajectory": {"time": [0, 5, 5], "delay": [0, 0, 9]}, **WATER}, "may not jump"),
    ],
)
def test_bad_settings_are_named(keys, message):
    with pytest.raises(ValueError, match=message):
        Channel.build(**{"sample_rate": 1e6} | keys)


@pytest.mark.parametrize("centre", [12_000, 0])
def test_wideband_gives_each_path_its_own_time_scale(centre):
    shifts, delays = np.array([[24], [-10]]), np.array([[0], [30.5]])
    paths = [Path(delays[p, 0], spectrum="shift", shift=shifts[p, 0] / 4800) for p in (0, 1)]
    channel = Channel.build(paths=paths, centre_hz=centre, **WATER)
    received = fade(channel, tone(0.3, np.arange(50_000)))
    assert len(received) == pytest.approx(50_000 / 1.002 + channel.latency, abs=1)
    n, scale = np.arange(len(received)) - channel.latency, shifts / 12_000
    expected = tone(0.3, (1 + scale) * n - delays) * tone(scale * centre / 4800, n)
    assert_is_sum_of(received, expected / np.sqrt(2), 4e-3, 70)
    # A tone cannot tell a delay from a phase.
    clicks = abs(fade(channel, np.eye(1, 50_000, 40_000)[0]))
    for arrival in (40_000 + delays.ravel()) / (1 + scale.ravel()) + channel.latency:
        near = np.arange(round(arrival) - 2, round(arrival) + 3)
        assert np.allclose(clicks[near], abs(np.sinc(near - arrival)) / np.sqrt(2), atol=0.06)


@pytest.mark.parametrize("column", ["shift_hz", "delay_ms", "both"])
def test_wideband_takes_a_paths_length_from_its_shift_or_its_delay(column):
    table = {"time_s": [0, 2, 2, 9], "shift_hz": [-12, -12, 6, 6], "delay_ms": [5, 7, 7, 3.5]}
    if column != "both":
        table = {"time_s": table["time_s"], column: table[column]}
    channel = Channel.build(trajectory=table, **WATER)
    received = fade(channel, tone(1000 / 4800, np.arange(20_000)))
    assert np.mean(shift_of(received[100:9000], 4800)) == pytest.approx(1000 - 13, abs=0.01)
    assert np.mean(shift_of(received[9700:-100], 4800)) == pytest.approx(1000 + 6.5, abs=0.01)


def test_wideband_without_a_speed_says_so():
    with pytest.warns(UserWarning, match="no path has a mean shift"):
        Channel.build(taps=2, doppler_hz=1, **WATER)


def resident_bytes():
    return 4096 * int(File("/proc/self/statm").read_text().split()[1])


def test_paths_that_part_for_ever_take_bounded_memory():
    paths = [Path(spectrum="shift", shift=shift) for shift in (0.2, -0.2)]
    emulator, sent = make_emulator(Channel.build(paths=paths, **WATER)), np.ones(1 << 16, "c8")
    for _ in range(110):
        emulator(sent)
    before = resident_bytes()
    for _ in range(100):
        received = emulator(sent)
    assert resident_bytes() - before < 25e6
    assert np.mean(abs(received) ** 2) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"profile": "hst-3", "start_s": 1.7},
        {"profile": "hst-two-masts", "start_s": 5.1, "wideband": True, "carrier_hz": 2e9},
        {"profile": "leo-pass", "wideband": True, "carrier_hz": 1e8, "start_s": 1e5},
        {"trajectory": STORED, "repeat": True, "start_s": 0.45, "correlation": "high"},
        {"trajectory": STORED, "start_s": 0.45, "wideband": True, "carrier_hz": 9e3},
        {"delays": [0, 2.5], "doppler": 0.01, "shift_hz": -9, "wideband": True, "carrier_hz": 900},
    ],
)
def test_kernel_equals_twin_however_the_stream_is_cut(keys):
    channel, rng = Channel.build(sample_rate=10_000, **keys), np.random.default_rng(1)
    whole, cut, twin = (
        make_emulator(channel, 20, rx_antennas=2, twin=made) for made in (None, None, Emulator)
    )
    sent = gaussian(rng, 2000)
    pieces = [cut(part) for part in np.split(sent, np.sort(rng.integers(2000, size=30)))]
    pieces += [cut.finish()] if isinstance(cut, PacedEmulator) else []
    received = whole_stream(whole, sent)
    assert np.array_equal(received, np.hstack(pieces))
    assert np.allclose(received, whole_stream(twin, sent), atol=2e-4)


def test_block_takes_another_doppler_only_when_it_is_made():
    channel = Channel.build("hst-3", sample_rate=1e4)
    block = dispersive.channel_emulator(channel, doppler_hz=750)
    assert shift_of(block._kernel(np.ones(9)), 1e4) == pytest.approx(750, abs=0.1)
    block.set_channel(channel)
    with pytest.raises(ValueError, match="fixed once its emulator is made"):
        block.set_doppler_hz(100)


@pytest.mark.parametrize("backend", ["kernel", "reference"])
def test_a_wideband_block_follows_a_new_speed_without_a_jump(backend):
    channel, sent = Channel.build("awgn", shift_hz=12, **WATER), tone(1 / 4.8, np.arange(24_000))
    block = dispersive.channel_emulator(channel, backend=backend)
    first = block._kernel(sent[:12_000])
    assert np.allclose(first, fade(channel, sent)[: len(first)], atol=1e-4)
    block.set_channel(Channel.build("awgn", shift_hz=-24, **WATER))
    shifts = shift_of(np.concatenate([first, block._kernel(sent[12_000:])]), 4800)
    assert np.mean(shifts[-6000:]) == pytest.approx(1000 - 26, abs=0.01)
    assert shifts[30:].min() > 970 and shifts[30:].max() < 1017


def test_simulation_knows_the_true_taps_and_visits_the_whole_trajectory():
    channel = {"profile": "hst-two-masts"}
    link = Link(
        channel=channel, sample_rate=2e6, carriers=64, symbols=8, estimator="known", snr_db=25
    )
    bursts = [Sender(link)(1, np.random.default_rng(seed)) for seed in range(12)]
    for burst in bursts:
        sent = np.pad(burst.sent[0], (link.channel.taps - 1, 0))
        delayed = np.lib.stride_tricks.sliding_window_view(sent, link.channel.taps)[:, ::-1]
        noise = burst.received[0] - np.sum(burst.taps[:, 0, 0] * delayed, axis=1)
        assert np.var(noise) == pytest.approx(link.noise, rel=0.2)
    assert len({abs(burst.taps[0]).argmax() for burst in bursts}) > 2
    assert next(iter(sweep(link, [25], bits=20_000)))["ber"] < 1e-2


def test_packets_under_water_meet_a_time_scale():
    link = Link.load("underwater")
    shares = [
        next(
            packet_sweep(link, [20], packets=2, channel=Channel.build("awgn", shift_hz=hz, **WATER))
        )["share"]
        for hz in (16, 90)
    ]
    assert shares == [1, 0]
    with pytest.raises(ValueError, match="needs --packets"):
        Sender(link.replace(channel=Channel.build("awgn", shift_hz=1, **WATER)))
