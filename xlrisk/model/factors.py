"""A factor's identity."""

from typing import NamedTuple

# In the order that reports show them.
GROUPS = ("Market", "Style", "Industry", "Country", "Currency", "Macro", "Statistical")


class Factor(NamedTuple):
    name: str
    group: str  # one of GROUPS


MARKET = Factor("market", "Market")
BETA_DRIFT = Factor("beta drift", "Market")


def statistical_factor(place: int) -> Factor:
    return Factor(f"statistical {place + 1}", "Statistical")
