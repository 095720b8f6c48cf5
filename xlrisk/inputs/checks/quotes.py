"""Which way round exchange rates are quoted, checked where their size gives it away."""

from collections.abc import Sequence

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of, warn

QUOTES = ("per base", "in base")
# Units per dollar, to within a factor of about 3 for the last 30 years.
_ROUGHLY = {
    "USD": 1,
    "EUR": 0.9,
    "GBP": 0.65,
    "CHF": 1.1,
    "AUD": 1.4,
    "CAD": 1.3,
    "SGD": 1.4,
    "JPY": 115,
    "KRW": 1150,
    "HKD": 7.8,
    "CNY": 7,
    "TWD": 31,
    "SEK": 8,
    "NOK": 8,
    "DKK": 6.5,
    "MXN": 14,
    "ZAR": 10,
    "INR": 55,
    "THB": 34,
    "HUF": 250,
    "CZK": 24,
    "IDR": 11000,
    "CLP": 600,
    "PHP": 48,
}


def usual_worth(currency: str, base: str) -> float:
    """Very roughly what one unit is worth in the base; NaN if that is not known."""
    return _ROUGHLY.get(base, np.nan) / _ROUGHLY.get(currency, np.nan)


def check_direction(names: Sequence[str], per_base: Floats, base: str) -> None:
    if base not in _ROUGHLY:
        return
    usual = np.log([_ROUGHLY.get(name, np.nan) / _ROUGHLY[base] for name in names])
    across = np.log(per_base) * usual < 0
    # The pound has always been worth more than the dollar.
    certain = (np.abs(usual) > np.log(4)) | np.array(
        [{name, base} == {"GBP", "USD"} for name in names]
    )
    inverted = np.flatnonzero(across & certain)
    doubtful = np.array(names)[across & ~certain & (np.abs(usual) > 0.1)]
    if len(doubtful):
        warn(
            f"exchange_rates has {some_of(doubtful)} on the unusual side of 1 against {base}. "
            "Check that every rate is quoted the same way round."
        )
    if len(inverted):
        first = int(inverted[0])
        raise InputError(
            f"exchange_rates seems to quote {some_of(names[at] for at in inverted.tolist())} the "
            "other way "
            f"round: it implies {per_base[first]:.3g} {names[first]} for one {base}, and about "
            f'{np.exp(usual[first]):.3g} is usual. Set quoted to "per base" for units of each per '
            f'{base}, or to "in base" for their price in {base}.'
        )
