"""A factor's identity."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from xlrisk.names import label_key

# In the order that reports show them.
GROUPS = ("Market", "Style", "Industry", "Country", "Currency", "Macro", "Statistical")


class Factor(NamedTuple):
    name: str
    group: str  # one of GROUPS


MARKET = Factor("market", "Market")
BETA_DRIFT = Factor("beta drift", "Market")


def statistical_factor(place: int) -> Factor:
    return Factor(f"statistical {place + 1}", "Statistical")


def distinct_names(factors: Sequence[Factor]) -> list[str]:
    """An industry and a country may share a name, such as "Other"."""
    counts = Counter(label_key(factor.name) for factor in factors)
    return [
        f"{name} ({group.lower()})" if counts[label_key(name)] > 1 and group != "Currency" else name
        for name, group in factors
    ]
