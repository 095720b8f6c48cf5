"""What a user gives for a model, not yet read."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Sources:
    """The arguments of `build_model` that hold data or say how to read it."""

    prices: Any = None
    returns: Any = None
    market_caps: Any = None
    assets: Any = None
    descriptors: Any = None
    volumes: Any = None
    risk_free: Any = None
    macro: Any = None
    exchange_rates: Any = None
    interest_rates: Any = None
    base_currency: Any = "USD"
    quoted: Any = "per base"
    periods_per_year: Any = None


SOURCES = tuple(entry.name for entry in fields(Sources))
