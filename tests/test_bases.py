import numpy as np
import pytest
from gnuradio.dispersive import Channel, Path
from gnuradio.dispersive.design import bases

LENGTH = 96


def correlation_matrix(channel, shift=0):
    n = np.arange(LENGTH)
    return channel.correlation(n[:, None] + shift - n).sum(axis=0)


@pytest.mark.parametrize("spectrum", ["jakes", "gaussian", "one-sided"])
@pytest.mark.parametrize("name", bases.BASES)
def test_auto_takes_the_fewest_orthonormal_functions_that_meet_the_tolerance(name, spectrum):
    channel = Channel((Path(0, 1, 0.5 / LENGTH, spectrum),))

    def missed(functions):
        return 1 - np.vdot(functions, correlation_matrix(channel) @ functions).real / LENGTH

    functions = bases.basis(name, channel, LENGTH, tolerance=1e-5)
    count = functions.shape[1]
    assert np.allclose(functions.conj().T @ functions, np.eye(count))
    assert missed(functions) <= 1e-5 < missed(bases.basis(name, channel, LENGTH, count - 1))


def test_kl_keeps_the_top_eigenvalues_and_covariance_follows_the_shift():
    channel = Channel((Path(0, 1, 0.02, "one-sided"), Path(1, 2, 0.01, "gaussian", shift=-0.01)))
    functions = bases.kl(LENGTH, 5, channel)
    own, ahead = bases.covariance(functions, channel, [0, 130]).sum(axis=0)
    assert np.allclose(own, np.diag(np.linalg.eigvalsh(correlation_matrix(channel))[:-6:-1]))
    assert np.allclose(ahead, functions.conj().T @ correlation_matrix(channel, 130) @ functions)
