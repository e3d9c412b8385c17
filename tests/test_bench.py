"""The benchmark's own parts. Nothing here looks at a time."""

import numpy as np
from gnuradio.dispersive.tools.bench.baselines import gaussian, solve_each
from gnuradio.dispersive.tools.bench.decoders import called_peer
from support import relative_error


def test_the_vectorised_baseline_solves_its_systems():
    factors, right = gaussian(9, 5, 8), gaussian(9, 5)
    matrices = factors @ factors.conj().swapaxes(1, 2)
    solved = solve_each(matrices.transpose(1, 2, 0), right.T)
    assert solved.dtype == np.complex64
    assert relative_error(solved.T, np.linalg.solve(matrices, right[..., None])[..., 0]) < 1e-5


def test_the_decoders_peer_passes_the_check_of_its_output():
    assert called_peer()() == 16 * 8448
