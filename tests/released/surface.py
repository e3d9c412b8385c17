"""Lists what users can rely on, as facts that must stay true. Run it to pin a new release."""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import yaml
from gnuradio import dispersive, gr
from gnuradio.dispersive import Link

DESCRIPTORS = Path(__file__).parents[2] / "grc"
MODULES = {
    "": dispersive.__all__,
    ".pulses": None,
    ".packet": None,
    ".sim": None,
    ".sim.sweep": ["sweep"],
    ".sim.delivery": ["delivery", "Delivery"],
}
FADING = {"taps": 8, "doppler_spacings": 0.2}
DERIVED = {
    "plain": {"channel": FADING},
    "eva": {
        "channel": {"profile": "eva", "speed_kmh": 500, "carrier_hz": 3.5e9},
        "sample_rate": 1.92e6,
        "guard_carriers": 32,
    },
    "zp": {"channel": FADING, "waveform": "zp-ofdm", "constellation": "16qam", "dc_null": True},
    "sc": {"channel": FADING, "precoder": "single-carrier", "guard_carriers": 16},
    "symbols": {"channel": FADING, "carriers": 128, "pilots": "symbols", "code": [133, 171]},
    "uncoded": {"channel": FADING, "code": "none", "constellation": "8psk"},
    "third": {"channel": FADING, "code": [13, 15, 17], "constellation": "64qam"},
    "space-time": {"channel": {"taps": 3, "doppler": 0.002}, "precoder": "space-time"},
}
BUILT_IN = (
    "hf max-sinr-imle mobile mobile-pulsed mobile-sc ofdm-coded ofdm-known sc-coded sc-iterative"
    " stbc stbc-case2 stbc-estimated tree-search tree-search-wiener"
)


def _arguments(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (ValueError, TypeError):
        return
    for place, p in enumerate(parameters):
        where = place if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) else p.kind.name
        default = "" if p.default is p.empty else f"={p.default!r}"
        yield f"{name}({where}: {p.name}{default})"


def python_names():
    inherited = {*dir(gr.block), *dir(gr.hier_block2), *dir(dict)}
    for path, names in MODULES.items():
        module = import_module(f"gnuradio.dispersive{path}")
        for name in names or module.__all__:
            member, full = getattr(module, name), f"dispersive{path}.{name}"
            yield full
            yield from _arguments(full, member)
            for inner in dir(member) if inspect.isclass(member) else ():
                if not inner.startswith("_") and inner not in inherited:
                    yield f"{full}.{inner}"
                    yield from _arguments(f"{full}.{inner}", getattr(member, inner))


def part_settings():
    link = Link.load("mobile")
    for part in link.waveform, link.precoder, link.pilots, link.estimator_part, link.detector_part:
        family = next(c for c in type(part).__mro__ if c.__name__.endswith("Part"))
        for kind, member in family.kinds().items():
            yield f"{family.__name__} {kind}"
            for field in dataclasses.fields(member):
                default = "" if field.default is dataclasses.MISSING else f"={field.default!r}"
                yield f"{family.__name__} {kind}: {field.name}{default}"


def command_options():
    def help_of(*command):
        command = [sys.executable, "-m", "gnuradio.dispersive", *command, "--help"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    for name in re.findall(r"^  (\w+)  ", help_of().split("Commands:")[1], re.M):
        for entry in re.split(r"\n  (?=-)", help_of(name).split("Options:")[1])[1:]:
            flags = re.findall(r"(?<!\w)-[\w-]+", re.split(r"  |\n", entry)[0])
            yield from (f"{name} {flag}" for flag in flags)
            if default := re.search(r"\[default: ([\d.e-]+)[];]", " ".join(entry.split())):
                yield f"{name} {flags[-1]}={default[1]}"


def descriptors():
    for path in sorted(DESCRIPTORS.glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        yield block["id"]
        for parameter in block.get("parameters", []):
            name = f"{block['id']}: {parameter['id']}"
            yield name
            yield from (f"{name} takes {option}" for option in parameter.get("options", []))


def _sketch(samples):
    """A few numbers that move with any sample, and hardly with rounding."""
    turns = np.outer([0.013, 0.31], np.arange(len(samples)) ** 2 % 1009)
    sums = np.exp(2j * np.pi * turns) @ samples / np.linalg.norm(samples)
    return [len(samples), float(np.linalg.norm(samples)), *sums.real, *sums.imag]


def air():
    """What each link derives, by the samples that it sends."""
    from gnuradio import blocks
    from gnuradio.dispersive.packet import make_transmitter

    links = {name: Link.load(name) for name in BUILT_IN.split()}
    links |= {name: Link(**settings) for name, settings in DERIVED.items()}
    sketches = {}
    for name, link in links.items():
        payload = bytes(i * i % 251 for i in range(link.frame_bytes))
        graph, transmitter = gr.top_block(), dispersive.transmitter(link)
        graph.connect(blocks.vector_source_b(list(payload)), transmitter)
        sinks = [
            blocks.vector_sink_c() for _ in range(transmitter.output_signature().max_streams())
        ]
        for antenna, sink in enumerate(sinks):
            graph.connect((transmitter, antenna), sink)
        graph.run()
        sketches[name] = _sketch(np.concatenate([sink.data() for sink in sinks]))
        if name.startswith(("mobile", "hf")) or name in DERIVED.keys() - {"space-time"}:
            sketches[f"{name} packet"] = _sketch(make_transmitter(link)(payload[:200], 7))
    return sketches


FACTS = [python_names, part_settings, command_options, descriptors]

if __name__ == "__main__":
    facts = {listing.__name__: list(listing()) for listing in FACTS}
    print(json.dumps(facts | {"air": air()}, indent=1))
