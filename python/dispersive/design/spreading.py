"""The unitary transform of single carrier, OTFS and AFDM; see lib/kernels/modem/precoder.h."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels


@dataclass(frozen=True)
class Spreading:
    """From a block of cells (block, cells) to `cells` of the carriers, from `first` on."""

    carriers: int
    first: int
    cells: int
    block: int = 1
    """Symbols, which are OTFS's Doppler bins. Doppler 0 lies in row block // 2."""
    chirp_rate: int | None = None
    """AFDM's 2 M c1: the cells by which one sample of delay moves a cell. None for no chirps."""
    c2: float = 0.0

    def chirps(self) -> tuple[np.ndarray, np.ndarray]:
        """exp(j 2 pi c2 m^2) on the cells and exp(j 2 pi c1 n^2) on the samples, or both empty.

        AFDM's chirp-periodic prefix is the cyclic one if 2 M c1 M is even. If it is odd, the
        prefix is the negative one, and a shift by c1 cycles a sample makes that cyclic.
        """
        if self.chirp_rate is None:
            return np.zeros(0, complex), np.zeros(0, complex)
        n, is_odd = np.arange(self.cells), self.chirp_rate * self.cells % 2
        half_turns = self.chirp_rate * n * (n + is_odd) % (2 * self.cells) / self.cells
        return np.exp(2j * np.pi * self.c2 * n**2), np.exp(1j * np.pi * half_turns)

    def _bins(self) -> np.ndarray:
        return (self.first - self.carriers // 2 + np.arange(self.cells)) % self.cells

    def to_carriers(self, cells: np.ndarray) -> np.ndarray:
        """(..., cells) -> (..., carriers), within one symbol."""
        if self.chirp_rate is not None:
            inner, outer = self.chirps()
            cells = outer * np.fft.ifft(inner * cells, norm="ortho")
        carriers = np.zeros((*cells.shape[:-1], self.carriers), complex)
        own = np.fft.fft(cells, norm="ortho")[..., self._bins()]
        carriers[..., self.first : self.first + self.cells] = own
        return carriers

    def from_carriers(self, carriers: np.ndarray) -> np.ndarray:
        """The adjoint of to_carriers()."""
        own = carriers[..., self.first + np.argsort(self._bins())]
        samples = np.fft.ifft(own, norm="ortho")
        if self.chirp_rate is None:
            return samples
        inner, outer = self.chirps()
        return np.fft.fft(samples * outer.conj(), norm="ortho") * inner.conj()

    def for_kernels(self) -> _kernels.Transform:
        return _kernels.Transform(self.carriers, self.first, self.cells, self.block, *self.chirps())
