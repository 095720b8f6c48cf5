"""Ties between assets' specific returns: u = A u + e, with A sparse and the e independent."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xlrisk.arrays import Floats, Ints


def _no_places() -> Ints:
    return np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class Links:
    """One entry of A each: the listing's specific return holds `slope` times the home's.

    An asset may have many homes, and they may have homes in turn, but never in a cycle.
    """

    listings: Ints = field(default_factory=_no_places)
    homes: Ints = field(default_factory=_no_places)
    slopes: Floats = field(default_factory=lambda: np.zeros(0))
    # The variance of the gap between the two, which is the same over any horizon.
    gaps: Floats = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.listings)

    @classmethod
    def of(cls, listings: Ints | int, homes: Ints, slopes: Floats) -> "Links":
        return cls(np.broadcast_to(listings, len(homes)), homes, slopes, np.zeros(len(homes)))

    @classmethod
    def joined(cls, *parts: "Links") -> "Links":
        columns = zip(*(vars(part).values() for part in (cls(), *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def moved_to(self, places: Ints) -> "Links":
        """For a larger set of assets, in which these stand at `places`."""
        return replace(self, listings=places[self.listings], homes=places[self.homes])

    def matrix(self, assets: int) -> Any:
        """A, as a sparse array."""
        from scipy import sparse

        return sparse.csr_array((self.slopes, (self.listings, self.homes)), shape=(assets, assets))

    def mixing(self, assets: int) -> Any:
        """L = (I - A)^-1 = (I + A)(I + A^2)(I + A^4)..., as a sparse array, so that u = L e."""
        from scipy import sparse

        mixing, power = sparse.csr_array(sparse.identity(assets)), self.matrix(assets)
        for _ in range(assets.bit_length() + 1):
            if not power.nnz:
                return mixing
            mixing, power = mixing + mixing @ power, power @ power
        raise ValueError("the links form a cycle")
