"""Users' Python functions as detector, estimator and code."""

import functools
import json
import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import own_parts
import pytest
import yaml
from companion import block_entry, document
from flowgraphs import EXAMPLES, compile_grc, load_flowgraph, run_block, run_to_end, source
from gnuradio import blocks, dispersive, gr
from gnuradio.dispersive import Channel, Link, arrays, packet
from gnuradio.dispersive.reference import codes, linear_detectors
from gnuradio.dispersive.sim import simulate
from gnuradio.dispersive.sim.delivery import delivery
from support import gaussian, run_command

TESTS = Path(__file__).parent
SLOW = {"taps": 3, "doppler_spacings": 0.01}
SMALL = {"channel": SLOW, "carriers": 64, "symbols": 7, "pilots": {"kind": "comb", "stagger": 3}}
OWN = {"detector": own_parts.divide, "estimator": own_parts.smooth, "code": own_parts.thrice}


def errors(link, snr_db=5, **options):
    return simulate(link, [snr_db], bits=20_000, **options)[0]["bit_errors"]


def loopback(link):
    payload = np.random.default_rng(0).bytes(3 * link.frame_bytes)
    return payload, arrays.fade(link, arrays.transmit(link, payload), 40)


def test_the_twins_as_functions_make_the_kernels_errors():
    link = Link(**SMALL, radius=1)
    expected = errors(link)

    def detect(link, *inputs):
        assert isinstance(link, Link)
        return linear_detectors.block_turbo(link, "III", *inputs)

    def estimate(own, *inputs):
        return link.replace(snr_db=own.snr_db).estimator_part.kernel(own.setup)(*inputs)

    code = functools.partial(codes.convolutional, [7, 5], np.ones((1, 2), bool), True)
    assert expected > 100
    for own in {"detector": detect}, {"estimator": estimate}, {"code": code}:
        assert errors(link.replace(**own)) == pytest.approx(expected, rel=0.02)


def test_workers_run_closures_and_count_the_same_errors():
    scale = 0.9
    link = Link(**SMALL, **OWN).replace(
        detector=lambda *inputs: tuple(scale * part for part in own_parts.divide(*inputs))
    )
    assert errors(link, jobs=2) == errors(link) > 0


@pytest.mark.parametrize("module", ["own_parts", TESTS / "own_parts.py"])
def test_the_command_line_takes_module_and_name(module):
    changes = [f"--set={key}={module}:{function.__name__}" for key, function in OWN.items()]
    options = ["--snr=5", "--bits=20000", "--jobs=2", "--json", "--set=window=none"]
    result = run_command("simulate", "mobile", *options, *changes, cwd=TESTS)
    expected = errors(Link.load("mobile", **OWN, window="none"))
    assert json.loads(result.stdout)[0]["bit_errors"] == expected, result.stderr


@pytest.mark.parametrize("options", [{}, {"threads": 2}, {"backend": "reference"}])
def test_they_run_in_the_turbo_receiver_block(options):
    link = Link(**SMALL, **OWN)
    payload, samples = loopback(link)
    (received,) = run_block(dispersive.turbo_receiver(link, **options), samples, dtypes=["uint8"])
    assert bytes(received) == payload


@pytest.mark.parametrize("function", ["divide", "broken"])
def test_a_flowgraph_from_grcc_runs_an_own_detector(function, tmp_path):
    own = {"detection": "'own'", "own_detector": f"'{TESTS / 'own_parts.py'}:{function}'"}
    chain = [
        block_entry(
            "source", "blocks_vector_source_x", type="byte", vector="list(range(256))", repeat=False
        ),
        block_entry("transmitter", "dispersive_transmitter", link="link"),
        block_entry("receiver", "dispersive_turbo_receiver", link="link"),
        block_entry("sink", "blocks_vector_sink_x", type="byte"),
    ]
    link = block_entry("link", "dispersive_link", channel_spec=SLOW, rate=None, **own)
    wires = [(a["name"], "0", b["name"], "0") for a, b in pairwise(chain)]
    (tmp_path / "own.grc").write_text(yaml.safe_dump(document("own", [link, *chain], wires)))
    (script,) = compile_grc([tmp_path / "own.grc"], tmp_path)
    top = load_flowgraph(script)()
    run_to_end(top)
    if function == "divide":
        assert top.sink.data()[:256] == list(range(256))
    else:
        assert "broken" in top.receiver.error()


def test_they_run_as_blocks_of_their_own():
    link = Link(**SMALL, code=own_parts.thrice)
    payload, samples = loopback(link)
    top, sink, front = gr.top_block(), blocks.vector_sink_b(), dispersive.demodulator(link, False)
    estimator = dispersive.estimator(link, own_parts.smooth)
    detector = dispersive.detector(link, own_parts.divide)
    top.connect(source(samples), front, estimator, (detector, 1))
    top.connect((estimator, 1), (detector, 2))
    top.connect(front, detector, dispersive.decoder(link), sink)
    run_to_end(top)
    assert bytes(sink.data()) == payload


@pytest.mark.parametrize("length", [5, 200])
def test_they_run_in_the_packet_receiver(length):
    link = Link.load("mobile", **OWN, window="none")
    slow = Channel.build(taps=5, doppler=0.01 / 256)
    assert delivery(link, slow, 30, packets=10, payload_bytes=length).rate == 1


def test_frames_of_mixed_lengths_reach_a_detector_from_row_0():
    def detect(link, y, band, noise, prior):
        pilots = link.layout.pilots[link.layout.rows_of(link.symbols)]
        assert np.allclose(
            (y / band[:, link.band.radius])[pilots != 0], pilots[pilots != 0], atol=0.3
        )
        return own_parts.divide(link, y, band, noise, prior)

    link = Link(**SMALL, guard_carriers=4, dc_null=True, detector=detect, window="none")
    transmit = packet.make_transmitter(link)
    payloads = [bytes(range(n % (transmit.max_length + 1))) for n in range(0, 90, 7)]
    stream = np.concatenate([transmit(payload) for payload in payloads])
    assert [found.payload for found in packet.Receiver(link).packets([stream])] == payloads


def test_a_code_keeps_its_state_for_one_frame_and_ends_the_loop():
    passes = []

    def counting(bits):
        size, encode, decode = own_parts.thrice(bits)

        def decode_twice(llr, state):
            state["count"] = state.get("count", 0) + 1
            passes.append(state["count"])
            return *decode(llr), state["count"] == 2

        return size, encode, decode_twice

    link = Link(**SMALL, code=counting, iterations=5)
    payload, samples = loopback(link)
    for backend in ("kernel", "reference"):
        passes.clear()
        receiver = dispersive.turbo_receiver(link, monitor=True, backend=backend)
        received, _, *estimates = run_block(receiver, samples, dtypes=["uint8"] + ["complex64"] * 6)
        assert bytes(received) == payload
        assert sorted(passes) == [1, 1, 1, 2, 2, 2]
        assert (estimates[0] != estimates[1]).any()
        assert (estimates[1] == estimates[4]).all()


def test_a_function_serves_single_carrier_and_space_time_links():
    for name in ("sc-coded", "stbc-estimated"):
        link = Link.load(name)
        estimator, detector = (
            p.kernel(link.setup) for p in (link.estimator_part, link.detector_part)
        )
        own = link.replace(
            estimator=lambda _, *inputs, kernel=estimator: kernel(*inputs),
            detector=lambda _, *inputs, kernel=detector: kernel(*inputs),
        )
        noisy = arrays.fade(link, arrays.transmit(link, bytes(link.frame_bytes)), 0)
        assert arrays.receive(own, noisy) == arrays.receive(link, noisy) != bytes(link.frame_bytes)


def spoiled(function, spoil):
    def culprit(*inputs):
        return spoil(*function(*inputs))

    return culprit


@pytest.mark.parametrize(
    ("part", "spoil", "message"),
    [
        ("detector", lambda llr, s: llr, r"must return \(extrinsic, estimates\), not ndarray"),
        ("detector", lambda llr, s: (llr.swapaxes(1, 2), s), r"\(7, 64, 2\), not \(7, 2, 64\)"),
        ("detector", lambda llr, s: (llr + 0j, s), "extrinsic of type complex"),
        ("detector", lambda llr, s: (llr * np.nan, s), "extrinsic with NaN"),
        ("detector", lambda llr, s: (llr, s.astype(complex) * 1e300), "estimates with NaN or inf"),
        ("detector", lambda llr, s: {}["key"], r"raised KeyError.*test_own_parts.py, line \d+"),
        ("detector", lambda llr, s: sys.exit(), "raised SystemExit"),
        ("estimator", lambda h, n, e: (h, e), r"\(channel, noise, error\), not 2 values"),
        ("estimator", lambda h, n, e: (h[:, 0], n, e), "channel of shape"),
        ("estimator", lambda h, n, e: (h, n, -e), "below 0"),
        ("code", lambda n, e, d: (10**6, e, d), "must give 0 to"),
        ("code", lambda n, e, d: (e, d), "payload_bytes, encode, decode"),
        ("code", lambda n, e, d: (n, lambda p: 2 * e(p), d), "other than 0 and 1"),
        ("code", lambda n, e, d: (n, lambda p: e(p)[1:], d), "coded bits of shape"),
        ("code", lambda n, e, d: (n, e, lambda llr: (d(llr)[0], llr * np.nan)), "NaN"),
        ("code", lambda n, e, d: (n, e, lambda llr: llr[10**6]), "raised IndexError"),
    ],
)
def test_a_fault_names_the_function(part, spoil, message):
    with pytest.raises(ValueError, match=f"{part} .*culprit .*{message}"):
        errors(Link(**SMALL, **{part: spoiled(OWN[part], spoil)}))


def test_a_fault_ends_a_flowgraph_and_a_command_with_its_name():
    link = Link(**SMALL, detector=own_parts.broken)
    y, band = (
        gaussian(np.random.default_rng(0), 7, 64),
        np.ones((7, link.channel_size), "complex64"),
    )
    detector = dispersive.detector(link)
    run_block(detector, y, band, np.ones(7, "float32"), dtypes=["float32"])
    assert "detector broken raised ZeroDivisionError" in detector.error()

    link = link.replace(guard_carriers=4)
    with pytest.raises(ValueError, match="broken raised"):
        list(packet.Receiver(link).packets([packet.make_transmitter(link)(b"x")]))
    result = run_command("simulate", "hf", "--set=detector=own_parts:broken", "--jobs=2", cwd=TESTS)
    assert re.fullmatch(r"gr-dispersive: detector own_parts:broken raised Zero.*\n", result.stderr)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no_such_module:f", "No module named"),
        ("own_parts:nothing", "has no 'nothing'"),
        ("own_parts:np", "must be a function"),
        ("missing.py:f", "No such file"),
    ],
)
def test_a_wrong_name_is_refused(name, message):
    with pytest.raises(ValueError, match=f"detector.*{message}"):
        Link(**SMALL, detector=name)


@pytest.mark.parametrize("line", ['code = "a:b"', 'Detector = { kind = "own", function = "a:b" }'])
def test_a_link_file_runs_no_code(line, tmp_path):
    (tmp_path / "link.toml").write_text(f"{line}\n[channel]\ntaps = 2")
    with pytest.raises(ValueError, match="never runs code"):
        Link.load(tmp_path / "link.toml")


def test_the_example_is_short_and_plots_both_detectors(tmp_path):
    example = EXAMPLES / "own_detector.py"
    assert len(example.read_text().splitlines()) < 40
    printed = subprocess.check_output([sys.executable, example], cwd=tmp_path, text=True)
    own, turbo = ([float(word) for word in line.split()[-5:]] for line in printed.splitlines())
    assert 1e-3 < turbo[2] < 1e-2
    assert turbo[2] / 2 < own[2] < 3 * turbo[2]
    assert (tmp_path / "own_detector.png").exists()
