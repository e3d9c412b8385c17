"""The linear algebra that designs share. SciPy's import would take as long as most of them."""

import numpy as np

_ROUNDING = 1e-13
_NEARLY_REAL = 1e-4
"""The share of a Gram matrix's energy that its imaginary part may have and still be left out."""
_SAMPLED_ROWS = 8
_LARGE = 100
"""From this size on, single precision is worth its rounding."""
_own_precision_eigh = getattr(getattr(np.linalg, "_umath_linalg", None), "eigh_lo", None)
"""What np.linalg.eigh calls, but always in double precision. SciPy's stops all other threads."""


def real_if_so(values: np.ndarray) -> np.ndarray:
    """Without an imaginary part that is only rounding: real algebra takes a third of the time."""
    if not np.iscomplexobj(values):
        return values
    is_real = abs(values.imag).max(initial=0) <= _ROUNDING * abs(values.real).max(initial=0)
    return values.real.copy() if is_real else values


def fast_length(least: int) -> int:
    """The first length from there on with no prime factor above 5."""
    odd = (3**threes * 5**fives for threes in range(6) for fives in range(4))
    return int(min(factor << ((least - 1) // factor).bit_length() for factor in odd))


def toeplitz_form(column: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """basis^H T basis, for the Hermitian Toeplitz matrix T with that first column."""
    size = fast_length(2 * len(column))
    density = 2 * np.fft.fft(column, size).real - column[0].real
    spectra = np.fft.fft(basis.T, size)
    return real_if_so((spectra.conj() * (density / size)) @ spectra.T)


def strongest(powers: np.ndarray, tolerance: float) -> np.ndarray:
    """Indices, largest power first and at least one, less those that sum to at most `tolerance`."""
    order = np.argsort(powers, kind="stable")
    dropped = np.searchsorted(np.cumsum(np.maximum(powers[order], 0)), tolerance, side="right")
    return order[min(int(dropped), len(order) - 1) :][::-1]


def eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the lower triangle. On the upper one, OpenBLAS 0.3.21 reads beyond its workspace."""
    if _own_precision_eigh and len(matrix) >= _LARGE and matrix.dtype.char in "fF":
        with np.errstate(all="ignore"):
            values, vectors = _own_precision_eigh(matrix)
        # That is how it says that it has failed.
        if not np.isnan(values).any():
            return values, vectors
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors


def principal(covariance: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and eigenvectors, largest first, less those that sum to at most `tolerance`."""
    values, vectors = eigh(real_if_so(covariance))
    kept = strongest(values, tolerance)
    return np.maximum(values[kept], 1e-30), vectors[:, kept]


def square_root(covariance: np.ndarray, tolerance: float = 0) -> np.ndarray:
    """F with F F^H = covariance."""
    values, vectors = principal(covariance, tolerance)
    return vectors * np.sqrt(values)


def as_reals(values: np.ndarray) -> np.ndarray:
    """Complex values with their two parts side by side along the last axis."""
    return np.ascontiguousarray(values).view(values.real.dtype)


def gram(columns: np.ndarray) -> np.ndarray:
    """columns^H columns for complex columns, at half the cost of the product."""
    parts = as_reals(columns)
    sums = parts.T @ parts
    return sums[::2, ::2] + sums[1::2, 1::2] + 1j * (sums[::2, 1::2] - sums[1::2, ::2])


def is_nearly_real(products: np.ndarray) -> bool:
    """Whether the eigenvectors of a Gram matrix's real part will do, judged by some of its rows.

    They keep the same power, and leave the sums that they make all but orthogonal.
    """
    return bool(np.sum(products.imag**2) <= _NEARLY_REAL * np.sum(products.real**2))


def orthogonal_rows(rows: np.ndarray, tolerance: float, exactly: bool = False) -> np.ndarray:
    """Few rows with the same rows^H rows, but for `tolerance` of its trace.

    They are all but orthogonal, or `exactly`.
    """
    count, width = rows.shape
    sampled = rows[:: count // _SAMPLED_ROWS + 1]
    if not exactly and count < 2 * width and is_nearly_real(sampled.conj() @ rows.T):
        parts = as_reals(rows)
        return np.asarray(principal(parts @ parts.T, tolerance)[1].T @ parts).view(rows.dtype)
    if width < count:
        return square_root(gram(rows), tolerance).conj().T.astype(rows.dtype, order="C")
    return np.asarray(principal(rows @ rows.conj().T, tolerance)[1].conj().T @ rows)
