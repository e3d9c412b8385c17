"""Any source of taps through the one filter: closed forms, the twin, cutting and the block."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dispersive, gr
from gnuradio.dispersive.channel.emulator import PacedEmulator, make_emulator, whole_stream
from gnuradio.dispersive.channel.tap_source import Course, SampledGains, Stretch, TapPlan, TapSource
from gnuradio.dispersive.reference.emulator import Emulator
from support import gaussian, tone


@dataclass
class Given(TapSource):
    given: TapPlan
    latency = 0
    taps = 1

    def plan(self, seed, tx_antennas, rx_antennas):
        return self.given


def rows(values, rows_per_sample=0.01, start=0.0):
    values = np.asarray(values)
    blocks = lambda: iter(np.array_split(values, 7))  # noqa: E731
    return SampledGains(blocks, values.shape[1:], rows_per_sample, start)


def steady(rx=1, paths=1):
    return rows(np.ones((1, rx, 1, paths)))


def course(reach=0, **stretch):
    return Course(lambda: iter([Stretch(**stretch)]), reach)


def scaled(*scales, reach=64):
    return course(reach, times=[0, 1], delay=[np.zeros(len(scales)), -np.array(scales)])


def swaying(tracks, reach, middle):
    """An endless course in short stretches."""

    def stretches():
        for first in itertools.count(-3.5, 300):
            times = first + np.array([0, 0.25, 100, 211.7, 300])
            angle = times[:, None] * (0.002 + 0.001 * np.arange(tracks))
            yield Stretch(
                times,
                amplitude=1 + np.cos(angle) / 2,
                phase=9 * np.sin(angle),
                frequency=0.02 * np.cos(angle),
                delay=middle + 20 * np.sin(angle),
            )

    return Course(stretches, reach)


def plans():
    rng = np.random.default_rng(1)
    gains = rows(gaussian(rng, 90, 2, 2, 3), 0.04, 40.3)
    return {
        "sampled": TapPlan(gains),
        "fast rows": TapPlan(rows(gaussian(rng, 5000, 2, 2, 3), 3.3)),
        "turned": TapPlan(gains, rng.random((3, 5)), 2, swaying(3, 0, 0), swaying(2, 0, 0)),
        "long filters": TapPlan(gains, rng.normal(0, 0.1, (3, 100))),
        "moving paths": TapPlan(gains, paths=swaying(3, 45, 30), antennas=swaying(2, 0, 0)),
        "scaled paths": TapPlan(gains, paths=scaled(0.03, -0.02, 0, reach=40), changes_rate=True),
        "swaying paths": TapPlan(gains, paths=swaying(3, 100, 50), changes_rate=True),
        "scaled antennas": TapPlan(gains, None, 3, None, scaled(-0.1, -0.2), changes_rate=True),
        "swaying antennas": TapPlan(gains, antennas=swaying(2, 100, -30), changes_rate=True),
    }


@pytest.mark.parametrize("name", plans())
def test_kernel_equals_twin_however_the_stream_is_cut(simd_target, name):
    plan, rng = plans()[name], np.random.default_rng(2)
    options = {"tx_antennas": 2, "rx_antennas": 2, "carrier_offset": 0.01, "signal_power": "auto"}
    whole, cut, twin = (
        make_emulator(Given(plan), 10, twin=made, taps_output=not plan.changes_rate, **options)
        for made in (None, None, Emulator)
    )
    sent = gaussian(rng, 2, 2500)
    pieces = [cut(*part) for part in np.split(sent, np.sort(rng.integers(2500, size=40)), axis=1)]
    pieces += [cut.finish()] if isinstance(cut, PacedEmulator) else []
    outputs = whole_stream(whole, *sent)
    for port, (ours, expected) in enumerate(zip(outputs, whole_stream(twin, *sent), strict=True)):
        assert ours.shape == expected.shape and np.allclose(ours, expected, atol=2e-4)
        assert np.array_equal(ours, np.concatenate([piece[port] for piece in pieces]))
    whole.reset()
    assert np.array_equal(whole_stream(whole, *sent)[0], outputs[0])


def test_sampled_gains_are_interpolated_and_then_held():
    row, n = np.arange(200), np.arange(9000)
    values = np.stack([tone(0.28, row), 0 * row, tone(-0.1, row)], axis=1)
    plan = TapPlan(rows(values[:, None, None], 1 / 37.3, 8.5))
    received, at = make_emulator(Given(plan))(tone(0.05, n)), 8.5 + n / 37.3
    expected = tone(0.28, at) * tone(0.05, n) + tone(-0.1, at) * tone(0.05, n - 2)
    assert abs(received - expected)[2:6500].max() < 3e-4
    held = tone(0.28, 199) * tone(0.05, n) + tone(-0.1, 199) * tone(0.05, n - 2)
    assert abs(received - held)[7500:].max() < 3e-4


@pytest.mark.parametrize("scale", [0.004, -0.3])
@pytest.mark.parametrize("where", ["paths", "antennas"])
def test_a_time_scale_changes_frequency_and_length(scale, where):
    plan = TapPlan(steady(), changes_rate=True, **{where: scaled(scale)})
    received = whole_stream(make_emulator(Given(plan)), tone(0.37, np.arange(20_000)))
    assert len(received) == pytest.approx(20_000 / (1 + scale), abs=1)
    assert abs(received - tone(0.37 * (1 + scale), np.arange(len(received))))[30:-30].max() < 3e-3


def test_a_path_that_falls_too_far_behind_is_held():
    plan = TapPlan(steady(paths=2), paths=scaled(0, -0.1, reach=100), changes_rate=True)
    n = np.arange(5000)
    expected = tone(0.013, n) + tone(0.013, n - np.minimum(0.1 * n, 100))
    assert (
        abs(whole_stream(make_emulator(Given(plan)), tone(0.013, n)) - expected)[30:-30].max()
        < 5e-3
    )


def run_block(source, sent, marks=(), **options):
    tags = [gr.tag_utils.python_to_tag((at, pmt.intern("mark"), pmt.from_long(at))) for at in marks]
    top, sink = gr.top_block(), blocks.vector_sink_c()
    block = dispersive.channel_emulator(source, **options)
    top.connect(blocks.vector_source_c(sent, False, 1, tags), block, sink)
    top.run(777)
    return np.array(sink.data(), np.complex64), [tag.offset for tag in sink.tags()], block.error()


@pytest.mark.parametrize("backend", ["kernel", "reference"])
@pytest.mark.parametrize("scale", [0.05, -0.05])
def test_block_changes_the_rate_and_tags_stay_with_their_samples(scale, backend):
    source = Given(TapPlan(steady(), paths=scaled(scale), changes_rate=True))
    sent, marks = np.zeros(40_000, np.complex64), [0, 1234, 20_001, 39_998]
    sent[marks] = 1
    received, offsets, error = run_block(source, sent, marks, backend=backend)
    assert not error
    assert np.allclose(received, whole_stream(make_emulator(source), sent), atol=1e-5)
    assert offsets == sorted(np.argsort(-abs(received))[:4])


def test_a_channel_that_ends_gives_all_its_samples_and_then_says_so():
    source, sent = Given(TapPlan(steady(), length=5000)), np.ones(6000, np.complex64)
    received, _, error = run_block(source, sent)
    assert len(received) == 5000 and "ends after 5000 samples" in error
    assert len(whole_stream(make_emulator(source), sent[:5000])) == 5000
    with pytest.raises(ValueError, match="ends after 5000 samples"):
        make_emulator(source)(sent)


@pytest.mark.parametrize("backend", ["kernel", "reference"])
@pytest.mark.parametrize(
    ("error", "line"),
    [
        (ValueError("the file\nwas cut"), "the file was cut"),
        (OSError(5, "no disk"), r"OSError: \[Errno 5\] no disk, at \S+sources.py\(\d+\): failing"),
    ],
)
def test_a_source_that_raises_in_the_block_gives_one_line(error, line, backend):
    def failing():
        yield np.ones((9, 1, 1, 1), np.complex64)
        raise error

    source = Given(TapPlan(replace(steady(), blocks=failing)))
    assert re.fullmatch(line, run_block(source, np.ones(60_000), backend=backend)[2])


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (TapPlan(rows(np.full((9, 1, 1, 1), np.nan))), "NaN"),
        (TapPlan(rows(np.ones((0, 1, 1, 1)))), "no gains"),
        (TapPlan(steady(), paths=course(times=[1, 2])), "start by time 0"),
        (TapPlan(steady(), paths=course(times=[0, -1])), "ascending"),
        (TapPlan(steady(), paths=course(times=[0, 1], phase=[0, 1])), "shape"),
        (TapPlan(steady(), paths=scaled(-1), changes_rate=True), "at most 0.5"),
    ],
)
def test_a_bad_source_is_named_and_stays_failed(plan, message):
    emulator = make_emulator(Given(plan))
    with pytest.raises(ValueError, match=message):
        emulator(np.ones(100))
    with pytest.raises((ValueError, RuntimeError)):
        emulator(np.ones(100))
    assert message in run_block(Given(plan), np.ones(100, np.complex64))[2]
