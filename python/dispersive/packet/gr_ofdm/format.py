"""The settings of digital.ofdm_tx, under its own names, and what they put on the air."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import _kernels
from ...design.constellations import POINTS
from ...parts.pilots.mask import complex_value
from ...settings import Check, Settings, each, number, setting, whole

MAX_FFT_LEN = 8192
NUMBER_BITS = 12
_LENGTH_BITS, _CRC_BYTES = 12, 4
_FEWEST_HEADER_BITS = 3
"""They count the CRC-32 and one byte."""
_MAX_PACKET_SAMPLES = 1 << 22
_LEAST_PREFIX_FOR_CLOCK = 8
_SYNC_SEED = 42
_PILOTS = (-21, -7, 7, 21)

_MAPPINGS = {
    1: (POINTS["bpsk"], -1.0),
    # GNU Radio's QPSK points have a magnitude of 2.
    2: (POINTS["qpsk"], -2.0),
    3: (np.exp(1j * np.pi / 8 * np.array([1, 7, 15, 9, 3, 5, 13, 11])), 1.0),
}


def _default_pilot_symbols() -> tuple[tuple[int, ...], ...]:
    """The polarities of 802.11a, from the scrambler x^7 + x^4 + 1."""
    bits = [1] * 7
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return tuple((sign, sign, sign, -sign) for sign in (1 - 2 * bit for bit in bits[7:]))


def _rows(check: Check) -> Check:
    def rows(name: str, value: Any) -> tuple[tuple[Any, ...], ...]:
        is_list = isinstance(value, list | tuple | np.ndarray) and len(value) > 0
        if not is_list or not all(np.ndim(row) == 1 for row in value):
            raise ValueError(f"{name} must be a list of rows, such as ((1, 2),), not {value!r}")
        return tuple(each(check)(name, row) for row in value)

    return rows


def _sync_word(name: str, value: Any) -> tuple[complex, ...] | None:
    return None if value is None else each(complex_value)(name, value)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


_carrier_rows = _rows(whole(-MAX_FFT_LEN, MAX_FFT_LEN))


@dataclass(frozen=True)
class Allocation:
    """Carriers as indices in ascending frequency."""

    sync_words: list[list[complex]]
    data_carriers: list[list[int]]
    pilot_carriers: list[list[int]]
    pilot_symbols: tuple[tuple[complex, ...], ...]


@dataclass(frozen=True)
class Format(Settings):
    fft_len: int = setting(64, whole(16, MAX_FFT_LEN))
    cp_len: int = setting(16, whole(0, MAX_FFT_LEN))
    occupied_carriers: tuple[tuple[int, ...], ...] = setting(
        (tuple(k for k in range(-26, 27) if k and k not in _PILOTS),), _carrier_rows
    )
    pilot_carriers: tuple[tuple[int, ...], ...] = setting((_PILOTS,), _carrier_rows)
    pilot_symbols: tuple[tuple[complex, ...], ...] = setting(
        _default_pilot_symbols(), _rows(complex_value)
    )
    bps_header: int = setting(1, whole(1, 3))
    bps_payload: int = setting(1, whole(1, 3))
    sync_word1: tuple[complex, ...] | None = setting(None, _sync_word)
    sync_word2: tuple[complex, ...] | None = setting(None, _sync_word)
    scramble_bits: bool = setting(False, _switch)
    clock_ppm: float = setting(0.0, number(0, 10_000))
    """Not GNU Radio's: the largest sample-clock error that the receiver takes out."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fft_len % 2:
            raise ValueError(f"fft_len must be even, not {self.fft_len}")
        whole(0, self.fft_len)("cp_len", self.cp_len)
        if self.clock_ppm and self.cp_len < _LEAST_PREFIX_FOR_CLOCK:
            raise ValueError(
                f"clock_ppm needs a cp_len of {_LEAST_PREFIX_FOR_CLOCK} or more, in which to"
                f" measure the clock, not {self.cp_len}"
            )
        data, pilots = self.allocation.data_carriers, self.allocation.pilot_carriers
        if not all(data) or self._header_bits < _FEWEST_HEADER_BITS:
            raise ValueError("occupied_carriers must fill each row, the first with 3 bits or more")
        for row in range(np.lcm(len(data), len(pilots))):
            used = data[row % len(data)] + pilots[row % len(pilots)]
            if len(set(used)) < len(used):
                raise ValueError("occupied_carriers and pilot_carriers name a carrier twice")
        for row in range(np.lcm(len(pilots), len(self.pilot_symbols))):
            values = self.pilot_symbols[row % len(self.pilot_symbols)]
            if len(pilots[row % len(pilots)]) not in (0, len(values)):
                raise ValueError("pilot_symbols must hold a value for each of the pilot_carriers")
        if self.for_kernels().symbols(self.max_payload) * self.period > _MAX_PACKET_SAMPLES:
            raise ValueError("occupied_carriers are too few for an FFT of this length")

    @property
    def period(self) -> int:
        return self.fft_len + self.cp_len

    @property
    def _header_bits(self) -> int:
        """The header is one symbol, and loses what does not fit: its CRC, number, then length."""
        return len(self.occupied_carriers[0]) * self.bps_header

    @property
    def max_payload(self) -> int:
        """The most bytes that the header can count."""
        return (1 << min(self._header_bits, _LENGTH_BITS)) - 1 - _CRC_BYTES

    @property
    def number_bits(self) -> int:
        """How much of a packet's number the header holds."""
        return min(max(self._header_bits - _LENGTH_BITS, 0), NUMBER_BITS)

    @cached_property
    def most_symbols(self) -> int:
        """Of a packet, sync words and header included."""
        return int(self.for_kernels().symbols(self.max_payload + _CRC_BYTES))

    @cached_property
    def allocation(self) -> Allocation:
        data, pilots = self._indices("occupied_carriers"), self._indices("pilot_carriers")
        first, second = (
            self._default_word(data[0] + pilots[0], is_first) if word is None else np.array(word)
            for word, is_first in ((self.sync_word1, True), (self.sync_word2, False))
        )
        if len(first) != self.fft_len or first[::2].any() == first[1::2].any():
            raise ValueError("sync_word1 must hold fft_len values, of which every other one is 0")
        if len(second) and (len(second) != self.fft_len or not second.any()):
            raise ValueError("sync_word2 must be empty, or hold fft_len values that are not all 0")
        words = [list(map(complex, word)) for word in (first, second) if len(word)]
        return Allocation(words, data, pilots, self.pilot_symbols)

    @property
    def active_carriers(self) -> np.ndarray:
        """(fft_len) whether a carrier is ever used."""
        active = np.count_nonzero(self.allocation.sync_words, axis=0) > 0
        for row in self.allocation.data_carriers + self.allocation.pilot_carriers:
            active[row] = True
        return active

    def grid(self, bits: int, symbols: int = 1) -> _kernels.Grid:
        """Data on every carrier that is ever used. Each frame says which cells it knows."""
        is_data = self.active_carriers[None].astype(float)
        return _kernels.Grid(is_data, 0 * is_data, _MAPPINGS[bits][0], symbols)

    def for_kernels(self) -> _kernels.GrOfdmFormat:
        header, payload = _MAPPINGS[self.bps_header], _MAPPINGS[self.bps_payload]
        return _kernels.GrOfdmFormat(
            self.cp_len, self.allocation, *header, *payload, self.scramble_bits
        )

    def _indices(self, name: str) -> list[list[int]]:
        size, check = self.fft_len, whole(-self.fft_len, self.fft_len - 1)
        return [[(check(name, k) + size // 2) % size for k in row] for row in getattr(self, name)]

    def _default_word(self, carriers: list[int], is_first: bool) -> np.ndarray:
        """Random signs in the order of the FFT's bins: on the odd ones, or on all but DC."""
        bins = np.unique((np.array(carriers, int) + self.fft_len // 2) % self.fft_len)
        bins = bins[bins % 2 == 1] if is_first else bins
        word = np.zeros(self.fft_len)
        word[bins] = 1 - 2 * np.random.RandomState(_SYNC_SEED).randint(2, size=len(bins))
        word[0] = 0
        return np.fft.fftshift(word) * (np.sqrt(2) if is_first else 1)
