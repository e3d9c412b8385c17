"""Weyl-Heisenberg sets of N carriers and period P: section III of Matz et al. (2007).

Carriers couple only samples that lie N apart, so the Gram operator splits into one banded matrix
over the symbols for each residue modulo N. Its inverse decays fast, and a section of it stands
for the whole: unlike a cyclic grid, that costs the same whatever lcm(N, P) is.
"""

import math
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from .scattering import lag_products, shifted
from .side_by_side import side_by_side

_REACH = 20
"""Symbols on either side that a dual pulse is built from."""
_BOUNDS_REACH = 64
_CHUNK_VALUES = 1 << 17


def _instants(carriers: int, period: int, length: int, width: float) -> np.ndarray:
    return (np.arange(length) - (length - 1) / 2) / (width * math.sqrt(carriers * period))


def gaussian(carriers: int, period: int, length: int, width: float = 1.0) -> np.ndarray:
    """(length) At width 1 its RMS duration over its RMS bandwidth is T / F = P N."""
    return np.exp(-np.pi * _instants(carriers, period, length, width) ** 2)


def spline(
    carriers: int, period: int, length: int, width: float = 1.0, order: int = 3
) -> np.ndarray:
    """(length) `order` equal rectangles convolved, with the Gaussian's second moment."""
    from scipy.interpolate import BSpline

    knots = (np.arange(order + 1) - order / 2) * math.sqrt(6 / (np.pi * order))
    basis = BSpline.basis_element(knots, extrapolate=False)
    return np.nan_to_num(basis(_instants(carriers, period, length, width)))


def _on_gram_sections(
    work: Callable[[np.ndarray], np.ndarray],
    pulse: np.ndarray,
    carriers: int,
    period: int,
    residues: np.ndarray,
    reach: int,
) -> np.ndarray:
    """work(G), for G[r, s, t] = sum over n = r mod N of conj(pulse[n - sP]) pulse[n - tP]."""
    symbols = np.arange(-reach, reach + 1)
    apart = symbols[:, None] - symbols
    earlier = np.minimum(symbols[:, None], symbols)
    products = lag_products(pulse, period, 2 * reach + 1, carriers)
    products = np.r_[products, products[:0:-1].conj()]

    def on_chunk(chunk: np.ndarray) -> np.ndarray:
        return work(products[apart, (chunk[:, None, None] - earlier * period) % carriers])

    count = min(len(residues) * apart.size // _CHUNK_VALUES + 1, len(residues))
    # On matrices this small, BLAS threads would only get in the way of ours.
    with threadpool_limits(1):
        return np.concatenate(side_by_side(on_chunk, np.array_split(residues, count)))


def frame_bounds(pulse: np.ndarray, carriers: int, period: int) -> tuple[float, float]:
    """The Gram operator's extreme eigenvalues, which are A' and B' of (8)."""
    # Residues that differ by a multiple of P are sections of one operator.
    classes = math.gcd(carriers, period)
    steps = period * np.arange(0, carriers // classes, _BOUNDS_REACH // 2)
    residues = (np.arange(classes)[:, None] + steps).ravel()
    values = _on_gram_sections(np.linalg.eigvalsh, pulse, carriers, period, residues, _BOUNDS_REACH)
    values *= carriers / np.vdot(pulse, pulse).real
    return max(float(values.min()), 0.0), float(values.max())


def _gram_power(pulse: np.ndarray, carriers: int, period: int, exponent: float) -> np.ndarray:
    least = 1e-12 * np.vdot(pulse, pulse).real / carriers

    def middle_column(gram: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(gram)
        if values.min() <= least:
            raise ValueError(
                f"the pulse's copies on {carriers} carriers and period {period} are not"
                " independent (the lower frame bound is 0); change its width or lengthen the period"
            )
        centre = values**exponent * vectors[:, _REACH].conj()
        return np.asarray(np.einsum("rse,re->rs", vectors, centre))

    # For an even pulse, half of the sections are the others reversed.
    residues = np.arange(carriers)
    mirrored = (len(pulse) - 1 - residues) % carriers
    own = (residues <= mirrored) | (not np.array_equal(pulse, pulse[::-1]))
    found = _on_gram_sections(middle_column, pulse, carriers, period, residues[own], _REACH)
    weights = np.empty((carriers, found.shape[1]), found.dtype)
    weights[mirrored[own]] = found[:, ::-1]
    weights[own] = found
    result = np.zeros_like(pulse)
    for symbol, weight in enumerate(weights.T, -_REACH):
        result += np.resize(weight, len(pulse)) * shifted(pulse, symbol * period, len(pulse))
    return result


def canonical_dual(pulse: np.ndarray, carriers: int, period: int) -> np.ndarray:
    """(11), on the samples given."""
    return _gram_power(pulse, carriers, period, -1)


def orthogonalise(pulse: np.ndarray, carriers: int, period: int) -> np.ndarray:
    """(12), on the samples given."""
    return _gram_power(pulse, carriers, period, -0.5)
