"""The central step of an algorithm in LAPACK or NumPy, in single precision, as a peer for it.

Each is timed on that step alone, on random matrices whose values do not change its work.
"""

import numpy as np

from . import Work

_SYSTEMS = 16
_BATCH = 4096
"""Small systems side by side: enough to hide NumPy's calls, and few enough to stay in the cache."""


def gaussian(*shape: int) -> np.ndarray:
    parts = np.random.default_rng(1).standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0]


def band_solve(size: int, subdiagonals: int) -> tuple[Work, str]:
    """Counts rows. Many systems form one block-diagonal band, which hides the call's cost."""
    from scipy.linalg.lapack import cpbsv

    rows = _SYSTEMS * size
    band = gaussian(rows, subdiagonals + 1).T
    band[0] = 4 * subdiagonals
    band[np.arange(subdiagonals + 1)[:, None] + np.arange(rows) % size >= size] = 0
    right = gaussian(rows, 1)

    def work() -> float:
        if cpbsv(band, right, lower=True)[2]:
            raise RuntimeError("cpbsv failed")
        return rows

    return work, f"LAPACK cpbsv, {subdiagonals} subdiagonals, the solve alone"


def solve_each(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A^-1 y by LDL^H, from the lower triangles of A (n, n, batch), and y (n, batch)."""
    lower, solved = matrices.copy(), right.copy()
    for j in range(len(solved)):
        inverse = 1 / lower[j, j].real
        column = lower[j + 1 :, j].conj()
        lower[j + 1 :, j] *= inverse
        for i in range(j + 1, len(solved)):
            lower[i, j + 1 : i + 1] -= lower[i, j] * column[: i - j]
        solved[j + 1 :] -= lower[j + 1 :, j] * solved[j]
        solved[j] *= inverse
    for j in reversed(range(1, len(solved))):
        solved[:j] -= lower[j, :j].conj() * solved[j]
    return solved


def small_solves(size: int) -> tuple[Work, str]:
    """Counts systems. LAPACK, which takes them one by one, is several times slower."""
    matrices = gaussian(size, size, _BATCH) + 4 * size * np.eye(size, dtype=np.float32)[..., None]
    right = gaussian(size, _BATCH)
    name = f"NumPy, vectorised LDL of a {size}x{size} system a carrier, the solves alone"
    return lambda: solve_each(matrices, right).shape[1], name


def normal_equations(rows: int, columns: int, units: int) -> tuple[Work, str]:
    """Counts `units` for each (A^H A + I)^-1 y. Forming A is left out."""
    from scipy.linalg.blas import cherk
    from scipy.linalg.lapack import cposv

    model = np.asfortranarray(gaussian(rows, columns))
    prior, right = np.eye(columns, dtype=np.complex64, order="F"), model[:1].T

    def work() -> float:
        if cposv(cherk(1, model, 1, prior, trans=2), right, overwrite_a=True)[2]:
            raise RuntimeError("cposv failed")
        return units

    return work, f"BLAS cherk and LAPACK cposv on a {rows} x {columns} model, the solve alone"
