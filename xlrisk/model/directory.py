"""What a model keeps of its assets for reading a custodian's file. No forecast depends on it."""

from dataclasses import dataclass, field

# A holding named "SNOW (typical)" stands in a model as a typical asset.
TYPICAL = " (typical)"


@dataclass(frozen=True)
class Directory:
    """By asset's name, dropped assets included. Whatever the data did not say is absent."""

    prices: dict[str, float] = field(default_factory=dict)  # the last, in pounds and not pence
    currencies: dict[str, str] = field(default_factory=dict)  # of those prices
    aliases: dict[str, list[str]] = field(default_factory=dict)  # ISINs and the like
    # Each currency's last worth in one of them.
    rates: dict[str, float] = field(default_factory=dict)
