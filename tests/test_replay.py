"""Replayed channels against closed forms."""

import pickle

import numpy as np
import pytest
from companion import block_entry, write_wired
from flowgraphs import compile_grc, load_flowgraph, run_to_end
from gnuradio import blocks, dispersive, gr
from gnuradio.dispersive import Channel, Link, Replay, arrays
from gnuradio.dispersive.channel.emulator import make_emulator, whole_stream
from gnuradio.dispersive.io.iq import open_recording, writing
from gnuradio.dispersive.reference.emulator import Emulator as Twin
from gnuradio.dispersive.sim.packets import packet_sweep
from measured_files import save_mat, uwa, watermark
from support import gaussian, relative_error, run_command

FC, TAP_RATE, SNAPSHOT_RATE, SNAPSHOTS = 12000.0, 4000.0, 50.0, 100
PATHS = [(2, 1.0, 3.0), (11, 0.5j, -7.0)]
"""Tap, gain and Doppler in hertz."""
TONES = np.array([-1300.0, 150.0, 1100.0])
TRACK_TIMES = np.arange(int(SNAPSHOTS * TAP_RATE / SNAPSHOT_RATE)) / TAP_RATE


def snapshots():
    h, times = np.zeros((SNAPSHOTS, 16), complex), np.arange(SNAPSHOTS) / SNAPSHOT_RATE
    for tap, gain, doppler in PATHS:
        h[:, tap] = gain * np.exp(2j * np.pi * doppler * times)
    return h


def sent(t):
    """Analytic, in the passband."""
    return np.exp(2j * np.pi * np.outer(t, FC + TONES)).sum(axis=1)


def through_paths(t, start=0.0):
    return sum(
        gain * np.exp(2j * np.pi * (doppler * (t + start) + FC * tap / TAP_RATE))
        * sent(t - tap / TAP_RATE)
        for tap, gain, doppler in PATHS
    )  # fmt: skip


def swell(t):
    """In radians: up to 1.2 m/s, and 5 taps of delay."""
    return 100 * np.sin(0.6 * t)


def assert_replays(replay, expected, centre=FC, seconds=1.6, **options):
    """expected(t) is in the passband."""
    rate = replay.sample_rate
    t = np.arange(int(seconds * rate)) / rate
    turn = np.exp(-2j * np.pi * centre * t)
    output = arrays.fade(replay, sent(t) * turn, **options)[..., replay.latency :]
    kept = slice(int(0.2 * rate), int((seconds - 0.1) * rate))
    assert relative_error(output[..., kept], (expected(t) * turn)[..., kept]) < 4e-3


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, h = tmp_path_factory.mktemp("measured"), snapshots()
    two, tracks = np.stack([h, 2 * h], axis=1), np.outer([1, -1], swell(TRACK_TIMES))
    rates = SNAPSHOT_RATE, TAP_RATE, FC
    return {
        "receding": save_mat(folder / "w.mat", 5, watermark(h, *rates, 1.5)),
        "theta": save_mat(folder / "t.mat", 7.3, uwa(two, *rates, theta_hat=tracks)),
        "phi": save_mat(folder / "p.mat", 7.3, uwa(two, *rates, phi_hat=tracks, f_resamp=0.9995)),
    }


def test_the_emulators_own_taps_replay_as_its_output(simd_target):
    samples = gaussian(np.random.default_rng(1), 2, 1500)
    channel = Channel.build(taps=5, doppler=0.01)
    expected, taps = arrays.fade(channel, samples, rx_antennas=3, taps_output=True)
    sionna = taps.transpose(1, 2, 0, 3)[None, None, :, None]
    for h in (taps, sionna):
        replay = Replay(h, normalize=False, end="stop")
        assert relative_error(arrays.fade(replay, samples, rx_antennas=3), expected) < 1e-3


@pytest.mark.parametrize("rate, centre", [(4000, FC), (3600, FC), (9600, 11000), (44100, 0)])
def test_watermark_at_any_rate_and_centre_is_stretched_by_its_speed(files, rate, centre):
    replay = Replay(files["receding"], rate, centre_hz=centre, normalize=False)
    assert_replays(replay, lambda t: through_paths(t * (1 - 1.5 / 1500)), centre)


def test_a_phase_track_turns_each_receiver_from_the_start_on(files):
    replay = Replay(files["theta"], 6000, receivers=[1, 0], start_s=0.21, normalize=False)

    def expected(t):
        turn = np.exp(1j * swell(t + 0.21))
        return through_paths(t, 0.21) * np.array([2 / turn, turn])

    assert_replays(replay, expected, rx_antennas=2)


@pytest.mark.parametrize("rate, centre", [(4000, FC), (32000, 0)])
def test_a_delay_track_moves_each_receiver(files, rate, centre):
    def expected(t):
        scaled, outputs = t / 0.9995, []
        for gain, sign in ((1, 1), (2, -1)):
            moved = scaled + sign * swell(scaled) / (2 * np.pi * FC)
            baseband = gain * through_paths(moved) * np.exp(-2j * np.pi * FC * moved)
            outputs.append(baseband * np.exp(1j * sign * swell(moved) + 2j * np.pi * FC * scaled))
        return np.array(outputs)

    replay = Replay(files["phi"], rate, centre_hz=centre, normalize=False)
    assert_replays(replay, expected, centre, rx_antennas=2)


def test_the_gain_is_1_in_the_measured_band(tmp_path):
    lags = np.arange(128) - 64
    h = np.tile(7 * np.sinc(lags / 2) * np.hanning(129)[:-1], (3, 1))
    path = save_mat(tmp_path / "half.mat", 5, watermark(h, 1, 128, 1000))
    assert abs(arrays.fade(Replay(path), np.ones(200))[-1]) == pytest.approx(1, abs=0.02)
    assert arrays.fade(Replay([[3, 4j]]), [1, 0]) == pytest.approx([0.6, 0.8j], abs=1e-3)


def test_taps_before_delay_0_are_latency():
    replay = Replay([[1, 2, 3]], first_tap=-2, normalize=False)
    assert replay.latency == 2
    assert arrays.fade(replay, [1, 0, 0]) == pytest.approx([1, 2, 3], abs=1e-3)
    late = Replay([[1]], first_tap=2)
    assert arrays.fade(late, [1, 0, 0]) == pytest.approx([0, 0, 1], abs=1e-3)


def test_the_end_is_as_chosen():
    def gains(count, **settings):
        replay = Replay([[1], [2], [3], [4]], 1, normalize=False, **settings)
        return arrays.fade(replay, np.ones(count))

    assert gains(9) == pytest.approx([1, 2, 3, 4, 1, 2, 3, 4, 1], abs=2e-3)
    assert gains(9, end="bounce") == pytest.approx([1, 2, 3, 4, 3, 2, 1, 2, 3], abs=2e-3)
    assert gains(3, end="stop", start_s=1) == pytest.approx([2, 3, 4], abs=2e-3)
    with pytest.raises((ValueError, RuntimeError), match="end"):
        gains(4, end="stop", start_s=1)


def test_in_a_loop_a_track_goes_on_from_where_it_ended(tmp_path):
    ramp = 2 * np.pi * 3.3 * np.arange(1000)[None] / 1000
    path = save_mat(tmp_path / "a.mat", 7.3, uwa(np.ones((10, 1, 1)), 10, 1000, 5000, phi_hat=ramp))
    output = arrays.fade(Replay(path, normalize=False), np.ones(3500))[50:3400]
    assert abs(np.angle(output[1:] / output[:-1]) - 2 * np.pi * 0.0033).max() < 0.022
    assert np.unwrap(np.angle(output))[-1] == pytest.approx(2 * np.pi * 3.3 * 3.399, abs=0.1)


@pytest.mark.parametrize("name", ["theta", "phi"])
def test_cuts_change_no_bit_and_the_twin_and_the_block_agree(files, name):
    replay = Replay(files[name], 5000, start_s=1.5)
    rng = np.random.default_rng(2)
    samples, options = gaussian(rng, 6000), {"rx_antennas": 2, "carrier_offset": 0.01}
    expected = arrays.fade(replay, samples, 20, **options)

    emulator = make_emulator(replay, 20, **options)
    *pieces, last = np.split(samples, np.sort(rng.choice(5999, 30, replace=False) + 1))
    outputs = [*map(emulator, pieces), whole_stream(emulator, last)]
    assert np.array_equal(np.hstack(outputs), expected)

    twin = whole_stream(make_emulator(replay, 20, twin=Twin, **options), samples)
    assert relative_error(twin, expected) < 1e-3

    graph, block = gr.top_block(), dispersive.channel_emulator(replay, 20, **options)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    graph.connect(blocks.vector_source_c(samples), block)
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    run_to_end(graph, 333)
    assert np.array_equal([sink.data() for sink in sinks], expected)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"centre_hz": 0}, "measured about 12000 Hz, outside"),
        ({"start_s": 2}, "start_s must be"),
        ({"receivers": 2}, "receivers must be a whole number from 0 to 1"),
        ({"receivers": [0, 1]}, "1 transmit and 2 receive antennas, not 1 and 1"),
        ({"end": "wrap"}, "end must be one of"),
        ({"sample_rate": 1e8}, "use a lower rate"),
        ({"sample_rate": 10}, "at most 4 times"),
    ],
)
def test_wrong_settings_are_named(files, settings, message):
    with pytest.raises(ValueError, match=message):
        arrays.fade(Replay(files["theta"], **settings), np.ones(9))


def test_the_command_replays_audio_in_place_and_tells_of_the_end(files, tmp_path):
    t = np.arange(3 * 32000) / 32000
    with writing(tmp_path / "in.wav", 32000, is_real=True) as writer:
        writer.write(0.1 * sent(t).real)
    command = ["channel", tmp_path / "in.wav", tmp_path / "out.wav", "--replay", files["receding"]]
    result = run_command(*command, "--replay-set", "normalize=false")
    assert "lasts 63424 samples" in result.stderr
    output = np.concatenate(list(open_recording(tmp_path / "out.wav").chunks()))
    assert len(output) == len(t)
    assert (
        relative_error(output[8000:56000], 0.1 * through_paths(0.999 * t).real[8000:56000]) < 4e-3
    )
    (tmp_path / "in.cf32").write_bytes(np.ones(3, np.complex64).tobytes())
    np.save(tmp_path / "h.npy", [[1], [2], [3]])
    exact = ["--replay", "h.npy", "--replay-set", "end=stop", "--replay-set", "normalize=false"]
    assert run_command("channel", "in.cf32", "out.cf32", *exact, cwd=tmp_path).stderr == ""
    assert np.fromfile(tmp_path / "out.cf32", np.complex64) == pytest.approx([1, 2, 3], abs=2e-3)
    refused = run_command(*command, "--doppler-hz", 3)
    assert refused.stderr == "gr-dispersive: --doppler-hz does not go with --replay\n"


def test_simulated_packets_meet_all_parts_of_the_file():
    link, h = Link.load("mobile"), np.ones((400, 1))
    h[200:] = 1e-3
    replay = Replay(h, 1e6, snapshot_rate=10)
    (point,) = packet_sweep(link, [20], packets=24, payload_bytes=20, channel=replay)
    assert 5 <= point["delivered"] <= 19
    assert repr(pickle.loads(pickle.dumps(replay))) == repr(replay)
    assert repr(replay) != repr(Replay(h[::-1], 1e6, snapshot_rate=10))


def test_a_companion_variable_feeds_the_emulator(files, tmp_path):
    entries = [
        block_entry("water", "dispersive_replay", file=str(files["theta"]), rate=4000),
        block_entry("tried", "dispersive_channel_emulator", channel="water", rate=4000),
    ]
    (script,) = compile_grc([write_wired("replayed", entries, tmp_path)], tmp_path)
    top = load_flowgraph(script)()
    assert isinstance(top.tried, dispersive.channel_emulator)
    assert top.water.duration_s == pytest.approx(1.98)
