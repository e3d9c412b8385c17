"""Which cells carry data, and which pilots."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Layout:
    """Both arrays are (rows, cells). Symbol j of a frame uses row j mod rows."""

    is_data: np.ndarray
    pilots: np.ndarray
    """The value sent on each cell without data; 0 on data, guard and null cells."""

    @property
    def cells(self) -> int:
        return int(self.is_data.shape[1])

    def rows_of(self, symbols: int) -> np.ndarray:
        return np.arange(symbols) % len(self.is_data)

    def data_cells(self, symbols: int) -> int:
        """In a frame of that many symbols."""
        return int(self.is_data[self.rows_of(symbols)].sum())
