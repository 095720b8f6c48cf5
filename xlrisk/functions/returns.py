"""Returns from prices and from exchange rates."""

from dataclasses import replace

import numpy as np

from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.labelled import Column, Data, Table, as_history
from xlrisk.inputs.cells.histories import History
from xlrisk.inputs.cells.scalars import read_choice
from xlrisk.inputs.checks.quotes import QUOTES
from xlrisk.inputs.checks.series import read_prices, read_rates


@sheet_function(
    Group.COVARIANCE,
    example="Prices",
    reading="Shares went from 100 to 104, which is 4%.",
    dated=True,
)
def returns_from_prices(prices: Data, kind: Data = "simple") -> Column | Table:
    """Returns from prices, oldest first. A return needs both of its prices, or it is blank.

    Args:
        prices: One row a date and one column an asset, with or without dates and names.
        kind: "simple" or "log".
    """
    return as_history(_returns(read_prices(prices), kind))


@sheet_function(
    Group.COVARIANCE,
    example='Rates, "per base"',
    reading="More yen per dollar is a loss for whoever holds yen.",
    dated=True,
)
def returns_from_rates(rates: Data, quoted: Data, kind: Data = "simple") -> Column | Table:
    """The return of holding each currency, measured in the base currency, oldest first.

    `quoted` has no default, since the wrong way round gives plausible numbers of the wrong sign.

    Args:
        rates: Exchange rates against one base currency: one row a date, one column a currency.
        quoted: "per base" for units of each currency per one of the base (150 yen per dollar),
            "in base" for the price of each in the base (0.0067 dollars a yen).
        kind: "simple" or "log".
    """
    history = read_rates(rates, "rates")
    if read_choice(quoted, "quoted", QUOTES) == "per base":
        history = replace(history, values=1 / history.values)
    return as_history(_returns(history, kind))


def _returns(prices: History, kind: Data) -> History:
    growth = prices.values[1:] / prices.values[:-1]
    logarithmic = read_choice(kind, "kind", ("simple", "log")) == "log"
    return replace(
        prices.rows(slice(1, None)), values=np.log(growth) if logarithmic else growth - 1
    )
