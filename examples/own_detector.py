"""Your own QPSK detector, plotted against block turbo: cancel the neighbours, then match."""

import numpy as np
from gnuradio.dispersive import Link, sim
from matplotlib import pyplot
from numpy import ndarray as Array


def cancel(link: Link, y: Array, band: Array, noise: Array, prior: Array | None) -> tuple:
    rows = link.layout.rows_of(len(y))
    is_data, pilots = link.layout.is_data[rows], link.layout.pilots[rows]
    soft = 0 if prior is None else np.tanh(prior[:, 0] / 2) + 1j * np.tanh(prior[:, 1] / 2)
    mean = np.where(is_data, soft / np.sqrt(2), pilots)
    variance = is_data * (1 - abs(mean) ** 2)
    diagonals = list(enumerate(band.swapaxes(0, 1), -link.band.radius))
    left = y - sum(np.roll(h * mean, d, 1) for d, h in diagonals)
    doubt = noise[:, None] + sum(np.roll(abs(h) ** 2 * variance, d, 1) for d, h in diagonals)
    matched, gain = 0j, 1e-12
    for d, h in diagonals:
        weight = h.conj() / (np.roll(doubt, -d, 1) - abs(h) ** 2 * variance + link.band.leakage)
        matched += weight * (np.roll(left, -d, 1) + h * mean)
        gain += (weight * h).real
    return np.sqrt(8) * np.stack([matched.real, matched.imag], 1), matched / gain


if __name__ == "__main__":
    snrs, fast = [2, 4, 6, 8, 10], Link.load("ofdm-coded", **{"channel.doppler_spacings": 0.3})
    # cancel takes the noise as white, so it gets no window.
    links = {"cancel": fast.replace(detector=cancel, window="none"), "block turbo": fast}
    for name, link in links.items():
        rates = [point["ber"] for point in sim.simulate(link, snrs, bits=400_000)]
        print(f"{name:12}", *(f"{rate:.1e}" for rate in rates))
        pyplot.semilogy(snrs, rates, "o-", label=name)
    pyplot.gca().set(xlabel="SNR (dB)", ylabel="Bit error rate")
    pyplot.legend()
    pyplot.savefig("own_detector.png")
