"""A portfolio and its benchmark as they were given, to be read against a model together."""

from dataclasses import dataclass, replace

import pandas as pd

from xlrisk.errors import Faults, InputError, collect_warnings, some_of, warn
from xlrisk.inputs.positions.portfolio import Portfolio, StandIns, portfolio_of
from xlrisk.inputs.positions.statement import Statement
from xlrisk.inputs.positions.universe import Universe


@dataclass(frozen=True)
class Mandate:
    holdings: Statement
    benchmark: Statement | None
    stand_ins: StandIns
    name: str = ""  # if it is one of several

    @property
    def understood(self) -> dict[str, str]:
        statements = (self.holdings, self.benchmark, *self.stand_ins.funds.values())
        return {each.name: each.understood for each in statements if each and each.understood}

    def placed(self, statement: Statement, universe: Universe) -> Portfolio:
        """Of its holdings or its benchmark."""
        universe = replace(universe, may_be_rebased=True)
        return _covered(portfolio_of(statement, universe, self.stand_ins), statement, universe)

    def against(self, universe: Universe) -> tuple[Portfolio, Portfolio | None]:
        placed = []
        with Faults() as faults:
            for statement in filter(None, (self.holdings, self.benchmark)):
                with faults.noted():
                    placed.append(self.placed(statement, universe))
        return placed[0], placed[1] if self.benchmark else None

    def over_time(self, universe: Universe) -> list[pd.Series | pd.DataFrame]:
        """The weights of the holdings and of any benchmark: by date, if they came with several."""
        statements = filter(None, (self.holdings, self.benchmark))
        today = filter(None, self.against(universe))
        universe = replace(universe, may_be_rebased=True)
        return [
            weights_by_date(statement, universe, self.stand_ins)
            if statement.by_date
            else held.weights
            for statement, held in zip(statements, today, strict=True)
        ]

    def check(self, universe: Universe) -> None:
        """Before the long work of a build. What it would warn of is said once the model is there."""
        with collect_warnings():
            self.against(universe)


def weights_by_date(statement: Statement, universe: Universe, stand_ins: StandIns) -> pd.DataFrame:
    """Date x name, and 0 where a date's positions lack the name."""
    # The model's last prices and rates would misvalue an earlier date's positions.
    past = replace(universe, prices={}, rates=dict.fromkeys(universe.rates, float("nan")))
    *earlier, last = statement.by_date
    weights = {}
    with collect_warnings() as doubts:
        for day in earlier:
            then = statement.by_date[day]()
            if not then.by_weight and any(p.value is None and p.quantity for p in then.positions):
                raise InputError(
                    f"{then.name} has quantities without prices or values, and splits and dividends "
                    "keep the model's prices from valuing them. Give each date's values or weights."
                )
            weights[day] = portfolio_of(then, past, stand_ins).weights
    if doubts:
        warn(doubts[0] + f" Earlier dates gave {len(doubts):,} such doubts." * (len(doubts) > 1))
    weights[last] = portfolio_of(statement, universe, stand_ins).weights
    return pd.DataFrame(weights).T.fillna(0.0)


def _covered(portfolio: Portfolio, statement: Statement, universe: Universe) -> Portfolio:
    """Stand-ins make up for a few holdings, and not for a model of other assets."""
    if not portfolio.is_placed:
        raise InputError(
            f"{statement.name} holds none of the model's assets: it has "
            f"{some_of((h.name for h in portfolio.holdings), 3) or 'nothing'}, and the prices have "
            f"{some_of(universe.matcher.assets, 3)}. Use the same names, or give both in the "
            "Assets table."
        )
    return portfolio
