"""Links and inputs for testing the multicarrier detectors."""

import numpy as np
from gnuradio.dispersive import Link
from gnuradio.dispersive.reference.modem import matrix_of
from gnuradio.dispersive.reference.soft import frame_layout
from support import gaussian


def make_link(carriers, radius, spacings=0.4, **changes):
    channel = {"taps": 2, "doppler": min(spacings / carriers, 0.2)}
    defaults = {"pilots": "none", "code": "none", "symbols": 19}
    return Link(channel=channel, carriers=carriers, radius=radius, **defaults | changes)


def part_for(link, detector):
    return link.replace(detector=detector).detector_part


def reception(link, noise, seed=1):
    """Cells, and a detector's inputs for them with a random band and helpful priors."""
    rng = np.random.default_rng(seed)
    count, carriers, diagonals = link.symbols, link.carriers, 2 * link.band.radius + 1
    labels = rng.integers(len(link.points), size=(count, carriers))
    is_data, pilots = frame_layout(link.air, count)
    cells = np.where(is_data, link.points[labels], pilots)
    bands = gaussian(rng, count, diagonals, carriers) / np.float32(np.sqrt(diagonals))
    noises = noise * rng.uniform(0.5, 1, count)
    y = np.array([matrix_of(band) @ row for band, row in zip(bands, cells, strict=True)])
    y += np.sqrt(noises)[:, None] * gaussian(rng, count, carriers)
    signs = 1 - 2 * (labels[:, None] >> np.arange(link.bits_per_cell)[:, None] & 1)
    prior = 2 * signs + 2 * rng.normal(size=signs.shape)
    return cells, (y.astype("complex64"), bands, noises.astype("float32"), prior.astype("float32"))
