"""The random numbers by which a population's rows are sampled."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prw_core.arrays import Codes, Flags, Floats
from prw_core.execution import generator


@dataclass(frozen=True, eq=False)
class Keys:
    """A number from 0 to 1 for each row, which follows from the seed and its place in the file.

    Only the first byte is drawn for every row. In a large file, that rules out nearly all.
    """

    first_bytes: NDArray[np.uint8]
    origin: int  # the rest of a key is a hash of this plus the row's position
    positions: Codes | None = None  # if some rows were left out

    @classmethod
    def of_rows(cls, seed: int, start: int, rows: int) -> "Keys":
        stream = np.random.PCG64(generator(seed, "population sample").integers(2**63))
        origin = int(stream.random_raw()) // 4 + start
        words = stream.advance(start // 8).random_raw(rows // 8 + 2)
        return cls(words.view(np.uint8)[start % 8 :][:rows], origin)

    def only(self, keep: Flags) -> "Keys":
        rows = np.flatnonzero(keep)
        return replace(self, first_bytes=self.first_bytes.take(rows), positions=self._at(rows))

    def _at(self, rows: Codes) -> Codes:
        return rows if self.positions is None else self.positions.take(rows)

    def below(self, limits: Floats, levels: Codes | None, wanted: Flags) -> tuple[Codes, Floats]:
        """The wanted rows whose key is below their level's limit, and their keys."""
        highest = np.minimum(limits * 256, 255).astype(np.uint8)
        may_be = self.first_bytes <= (highest[0] if levels is None else highest.take(levels))
        rows = np.flatnonzero(may_be & wanted)
        rest = pd.util.hash_array(self._at(rows).astype(np.int64, copy=False) + self.origin)
        keys = (self.first_bytes.take(rows) + (rest >> 20).view(np.int64) / 2.0**44) / 256
        passing = np.flatnonzero(keys < limits[0 if levels is None else levels.take(rows)])
        return rows.take(passing), keys.take(passing)
