"""What any kernel does with arrays that are not what it asked for."""

import numpy as np
import pytest
from gnuradio.dispersive import Link
from gnuradio.dispersive.link import chain
from support import gaussian

pytestmark = pytest.mark.sanitize

LINK = Link(channel={"taps": 2, "doppler": 1e-3}, carriers=9, symbols=4, radius=1)


@pytest.fixture
def arrays():
    rng = np.random.default_rng(0)
    return [gaussian(rng, 8, 9), gaussian(rng, 8, 3, 9), np.full(8, 0.1, np.float32)]


@pytest.mark.parametrize(
    "disguise",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda array: np.repeat(array, 2, axis=0)[::2],
        lambda array: array.astype(array.dtype.newbyteorder()),
        lambda array: array * np.ones(array.shape),
        lambda array: np.frombuffer(b"x" + array.tobytes(), array.dtype, -1, 1).reshape(
            array.shape
        ),
    ],
)
def test_layout_and_precision_do_not_matter(arrays, disguise):
    detector = LINK.detector_part.kernel(LINK.setup)
    assert np.array_equal(detector(*map(disguise, arrays))[0], detector(*arrays)[0])


@pytest.mark.parametrize(
    ("port", "spoil", "error", "cause"),
    [
        (
            0,
            lambda array: array[:, :8],
            ValueError,
            r"observations must have the shape \(items, 9\)",
        ),
        (0, lambda array: array[:7], ValueError, "whole frames of 4"),
        (0, lambda array: array.astype(str), TypeError, "observations must hold complex64"),
        (1, lambda array: array[:4], ValueError, "channel holds 1 frames"),
        (1, lambda array: array * np.nan, ValueError, "channel holds NaN"),
        (2, lambda array: array + 1j, TypeError, "noise must hold float32"),
        (2, lambda array: 0.1, ValueError, "noise must have the shape"),
        (2, lambda array: None, TypeError, "noise is missing"),
    ],
)
def test_a_wrong_array_is_named(arrays, port, spoil, error, cause):
    arrays[port] = spoil(arrays[port])
    with pytest.raises(error, match=cause):
        LINK.detector_part.kernel(LINK.setup)(*arrays)


def test_wide_integers_are_not_cut_to_bytes():
    with pytest.raises(TypeError, match="uint8"):
        chain.make_encoder(LINK)(np.full(LINK.frame_bytes, 300))


def test_no_frames_give_empty_outputs(arrays):
    extrinsic, symbols = LINK.detector_part.kernel(LINK.setup)(*(array[:0] for array in arrays))
    assert (extrinsic.shape, symbols.shape) == ((0, 2, 9), (0, 9))
