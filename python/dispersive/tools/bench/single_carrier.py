"""The single-carrier kernels: one iteration each, with priors, through the Python call."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ... import _kernels
from ...link import Link, chain
from ...parts.estimators.single_carrier import ScBem
from ...reference.band import noise_covariance
from ...reference.modem import matrix_of
from ...sim.burst import Sender
from . import Row, Work, compare

_SCENARIOS = {"sc-turbo": "sc-coded", "sc-iterative": "sc-iterative", "sc-bem": "sc-coded"}
_SAMPLES_PER_CALL = 40960
_DENSE_SYMBOLS = 4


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


def _dense_solves(systems: Sequence[tuple[np.ndarray, ...]], samples: int) -> Work:
    """(A A^H + B)^-1 y for each (A, B, y). Building those is left out, to the peer's advantage."""
    from scipy.linalg.blas import cherk
    from scipy.linalg.lapack import cposv

    ready = [[np.asfortranarray(part, np.complex64) for part in system] for system in systems]

    def work() -> float:
        for factor, addend, right in ready:
            if cposv(cherk(1, factor, 1, addend), right, overwrite_a=True)[2]:
                raise RuntimeError("cposv failed")
        return len(ready) * samples

    return work


def _equalizer(kind: str) -> Row:
    got = _Reception(kind)
    noise = noise_covariance(got.link.band, got.link.noise + 1e-3)
    systems = [(matrix_of(got.bands[i]), noise, got.windowed[i]) for i in range(_DENSE_SYMBOLS)]
    peer = "LAPACK cherk and cposv on the dense matrix, the MMSE solve alone"
    return compare(got.ours(), _dense_solves(systems, got.link.carriers), peer, "samples")


def _estimator() -> Row:
    got = _Reception("sc-bem")
    model = ScBem().model(got.link.setup)
    root, systems = np.linalg.cholesky(np.linalg.inv(model.precision)), []
    for mean, observations in zip(got.mean[:_DENSE_SYMBOLS], got.plain, strict=False):
        delayed = np.array([np.roll(mean, delay) for delay in model.delays.argmax(axis=1)])
        regressors = (delayed[:, None] * model.basis.T).reshape(-1, len(mean)).T
        systems.append((regressors @ root, got.link.noise * np.eye(len(mean)), observations))
    peer = "LAPACK cherk and cposv on Fang's (4.27) with all samples, the solve alone"
    return compare(got.ours(), _dense_solves(systems, got.link.carriers), peer, "samples")


def _growth(kind: str) -> Row:
    long, short = _Reception(kind, 10), _Reception(kind)
    return compare(long.ours(), short.ours(), f"itself at N={short.link.carriers}", "samples")


ROWS = {
    "sc-turbo": partial(_equalizer, "sc-turbo"),
    "sc-iterative": partial(_equalizer, "sc-iterative"),
    "sc-bem": _estimator,
    **{f"{kind}-10n": partial(_growth, kind) for kind in _SCENARIOS},
}
