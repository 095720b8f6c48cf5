"""Custodians' positions as weights."""

from collections.abc import Mapping
from os import PathLike

import pandas as pd

from xlrisk.functions.declaration import Group, sheet_function
from xlrisk.functions.holdings import matcher_for
from xlrisk.functions.labelled import Data
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.sources_of_risk import read_model
from xlrisk.inputs.cells.numbers import DecimalMark
from xlrisk.inputs.cells.scalars import read_positive
from xlrisk.inputs.files.options import Spelling
from xlrisk.inputs.positions.portfolio import Portfolio, StandIns, portfolio_of
from xlrisk.inputs.positions.sources import funds_in, proxies_in, statement_in, statement_in_file
from xlrisk.inputs.positions.statement import Terms
from xlrisk.inputs.positions.universe import Universe
from xlrisk.model.market import Market


@sheet_function(
    Group.PORTFOLIOS,
    example="Positions",
    reading="The two lots are added up, and the total is checked and left out.",
    shown="percent",
)
def portfolio_weights(
    positions: Data, model: Data = None, proxies: Data = None, funds: Data = None
) -> pd.Series:
    """Names and weights from a custodian's export, as shares of its whole value, with cash as "Cash".

    Lots and accounts are added up, and totals are checked. With a model, names are matched to its
    assets, and a holding that it lacks is an error unless it has a proxy.

    Args:
        positions: The export with its headings: weights, percents, market values or quantities.
        model: A model's handle. Its last prices value quantities that have none.
        proxies: Rows of a holding and its stand-in: one of the model's assets, "Cash" or "typical".
        funds: Rows of a fund, one of its holdings and that one's weight. Such funds are looked through.
    """
    stand_ins = StandIns(
        {} if proxies is None else proxies_in(proxies, "proxies"),
        {} if funds is None else funds_in(funds, "funds", Terms()),
    )
    universe = None if model is None else universe_of(read_model(model))
    return portfolio_of(
        statement_in(positions, "positions", Terms()), universe, stand_ins, strict=True
    ).weights


def read_holdings(
    path: str | PathLike[str],
    model: Data = None,
    *,
    proxies: Mapping[str, str] | None = None,
    funds: Mapping[str, Data] | None = None,
    column: str | None = None,
    names: str | None = None,
    account: str | None = None,
    currency: str | None = None,
    value: float | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Portfolio:
    """Holdings as a custodian or a fund house exports them.

    The result has `weights`, a Series by name with cash under "Cash"; `value`, which is None if the
    file has only weights; `currency`; `coverage`; and `understood`, a line on what was read.

    Args:
        path: The file. "book.xlsx#Positions" names a sheet.
        model: To match names to and to value quantities by. What it lacks becomes a typical asset.
        proxies: For a holding, its stand-in: one of the model's assets, "Cash" or "typical".
        funds: For a fund, the file of its holdings, or their weights. It is then looked through.
        column: The heading of the sizes. "Held=quantity" also says whether they are a "value", a
            "weight" or a "quantity".
        names: The heading of the names; left out, tickers, then codes such as ISINs, then descriptions.
        account: The only account to read.
        currency: That the values are reported in, if the file does not say.
        value: The whole portfolio's, if it is not the sum of the positions.
        decimal, encoding: As in `read_table`.
    """
    mark = Spelling.of(None, decimal).decimal
    whole = None if value is None else read_positive(value, "value")
    given = {
        fund: statement_in_file(each, Terms(decimal=mark), encoding)
        if isinstance(each, str | PathLike)
        else statement_in(each, f"The fund {fund}", Terms())
        for fund, each in (funds or {}).items()
    }
    statement = statement_in_file(
        path, Terms(column, names, account, currency, whole, mark), encoding
    )
    universe = None if model is None else universe_of(read_model(model))
    return portfolio_of(statement, universe, StandIns(proxies or {}, given))


def universe_of(source: RiskModel | Market) -> Universe:
    """Of a model, or of the market that one is about to be built from."""
    if isinstance(source, Market):
        dropped: dict[str, str]
        dropped, base, codes = {}, source.currencies.base if source.currencies else None, []
    else:
        dropped = {f.asset: f.description for f in source.findings if f.problem.drops_the_asset}
        base, codes = source.base_currency, source.currencies.tolist()
    known = source.directory
    own = set(known.currencies.values())
    # A model from before directories has its currencies, but not their rates.
    rates = dict.fromkeys(codes, float("nan")) | known.rates
    matcher = matcher_for([*source.assets, *dropped], known)
    return Universe(
        matcher,
        dropped,
        known.prices,
        known.currencies,
        rates,
        base or (own.pop() if len(own) == 1 else ""),
        old={f.asset: f.description for f in source.findings if f.problem.is_an_old_estimate},
    )
