"""What is known of a model's assets when a statement is read against it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from xlrisk.inputs.cells.matching import Matcher


@dataclass(frozen=True)
class Universe:
    matcher: Matcher  # over every asset that had prices
    dropped: Mapping[str, str] = field(default_factory=dict)  # with the reason
    prices: Mapping[str, float] = field(default_factory=dict)
    currencies: Mapping[str, str] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)  # each currency's worth in one of them
    base: str = ""
    may_be_rebased: bool = False  # then cash in the base goes by its currency's code too
    old: Mapping[str, str] = field(default_factory=dict)  # on an old estimate, with the reason
