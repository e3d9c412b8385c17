"""The single-carrier kernels: one iteration each, with priors, through the Python call."""

from functools import partial

import numpy as np

from ... import _kernels
from ...link import Link, chain
from ...parts.estimators.single_carrier import ScBem
from ...sim.burst import Sender
from . import Row, Work, compare
from .baselines import band_solve, normal_equations

_SCENARIOS = {"sc-turbo": "sc-coded", "sc-iterative": "sc-iterative", "sc-bem": "sc-coded"}
_SAMPLES_PER_CALL = 40960


class _Reception:
    """A scenario's received symbols, `stretch` times as long and with as much Doppler in each."""

    def __init__(self, kind: str, stretch: int = 1) -> None:
        base = Link.load(_SCENARIOS[kind], snr_db=8)
        carriers = stretch * base.carriers
        self.link = link = base.replace(
            channel={"taps": base.channel.taps, "doppler": base.channel.max_doppler / stretch},
            carriers=carriers,
            symbols=_SAMPLES_PER_CALL // carriers,
            estimator="sc-bem" if kind == "sc-bem" else "known",
        )
        burst, precoder = Sender(link)(1, np.random.default_rng(1)), link.precoder
        self.plain, self.windowed = (
            chain.on_symbols(
                precoder.demodulator(link.setup, windowed), link.symbols, *burst.received
            )
            for windowed in (False, True)
        )
        known = precoder.known_channel(link.setup)
        self.bands, self.noise = chain.on_symbols(known, link.symbols, burst.taps)
        self.prior, _ = link.detector_part.kernel(link.setup)(self.windowed, self.bands, self.noise)
        self.mean, self.variance = chain.make_soft_mapper(link)(self.prior)

    def ours(self) -> Work:
        link = self.link
        inputs: tuple[np.ndarray, ...] = self.windowed, self.bands, self.noise, self.prior
        kernel: _kernels.FrameKernel = link.detector_part.kernel(link.setup)
        if not chain.knows_channel(link):
            kernel, inputs = (
                link.estimator_part.kernel(link.setup),
                (self.plain, self.mean, self.variance),
            )

        def work() -> float:
            kernel(*inputs)
            return self.plain.size

        return work


def _equalizer(kind: str) -> Row:
    """Without guard carriers the band is cyclic, which doubles its width for LAPACK."""
    got = _Reception(kind)
    return compare(got.ours(), *band_solve(got.link.carriers, 4 * got.link.band_radius), "samples")


def _estimator() -> Row:
    got = _Reception("sc-bem")
    unknowns, samples = len(ScBem().model(got.link.setup).precision), got.link.carriers
    return compare(got.ours(), *normal_equations(samples, unknowns, samples), "samples")


def _growth(kind: str) -> Row:
    long, short = _Reception(kind, 10), _Reception(kind)
    return compare(long.ours(), short.ours(), f"itself at N={short.link.carriers}", "samples")


ROWS = {
    "sc-turbo": partial(_equalizer, "sc-turbo"),
    "sc-iterative": partial(_equalizer, "sc-iterative"),
    "sc-bem": _estimator,
    **{f"{kind}-10n": partial(_growth, kind) for kind in _SCENARIOS},
}
