"""What the risk report says, before it is laid out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xlrisk.analysis.decomposition import VIEWS
from xlrisk.analysis.short_horizon import METHOD
from xlrisk.arrays import Floats
from xlrisk.errors import warn
from xlrisk.functions.holdings import read_holdings
from xlrisk.functions.model_var import tail_of
from xlrisk.functions.models import risk_decomposition
from xlrisk.functions.positions import universe_of
from xlrisk.functions.risk_model import RiskModel, warn_of_old_estimates
from xlrisk.functions.sources_of_risk import ModelRisk, holding, require_factors
from xlrisk.functions.var import es_t5, var_t5
from xlrisk.inputs.cells.labels import CASH
from xlrisk.inputs.positions.mandate import Mandate
from xlrisk.inputs.positions.portfolio import Portfolio
from xlrisk.names import label_text
from xlrisk.portfolio.risk import asset_betas, volatility
from xlrisk.results import percent
from xlrisk.storage import handles
from xlrisk.var.empirical import Tail
from xlrisk.var.parametric import in_words

CONFIDENCE = 0.99
_NO_RISK = 1e-7


def in_currency(model: RiskModel, currency: str) -> RiskModel:
    """Risk is measured in the portfolio's own currency, if the model has it."""
    return (
        model.rebased(currency) if model.base_currency and currency in model.currencies else model
    )


def warn_of_another_currency(of_portfolio: str, of_risk: str) -> None:
    if of_portfolio and of_risk not in ("", of_portfolio):
        warn(
            f"The portfolio is in {of_portfolio}, and the risk in {of_risk}, without that of the "
            "exchange rate."
        )


@dataclass(frozen=True)
class Figures:
    model: RiskModel
    portfolio: Portfolio
    benchmark: Portfolio | None
    name: str = ""  # if it is one of several
    view: str = VIEWS[0]  # which factors carry the market's move
    by_t5: bool = False  # whether VaR is a multiple of the risk, though the model has a history

    def __post_init__(self) -> None:
        require_factors(self.model, "a risk report")

    @classmethod
    def of(cls, model: RiskModel, mandate: Mandate) -> "Figures":
        currency = mandate.holdings.base
        model = in_currency(model, currency)
        universe = universe_of(model)
        warn_of_another_currency(currency, universe.base)
        return cls(model, *mandate.against(universe), mandate.name)

    @cached_property
    def _placed(self) -> tuple[ModelRisk, list[Floats]]:
        """Both sides in the model's order. Only stand-ins' names are still to be matched."""
        places = {label_text(asset): at for at, asset in enumerate(self.model.assets.tolist())}
        sides = [each.by_asset for each in (self.portfolio, self.benchmark) if each is not None]
        rests = [{n: w for n, w in side.items() if n not in places and n != CASH} for side in sides]
        given = [pd.Series(rest) if rest else None for rest in rests]
        source, vectors = holding(self.model, *given), []
        for side, rest in zip(sides, given, strict=True):
            vector = (
                np.zeros(len(source)) if rest is None else read_holdings(rest, None, source).weights
            )
            own = [name for name in side if name in places]
            vector[[places[name] for name in own]] += [side[name] for name in own]
            vectors.append(vector)
        old = dict.fromkeys(h.asset for h in self.portfolio.holdings if h.reason)
        warn_of_old_estimates(self.model, old, "weights")
        return source, vectors

    @cached_property
    def risk(self) -> float:
        source, (held, *_) = self._placed
        return volatility(held, source)

    @cached_property
    def tracking_error(self) -> float | None:
        if self.benchmark is None:
            return None
        source, (held, benchmark) = self._placed
        return volatility(held - benchmark, source)

    @property
    def beta(self) -> float | None:
        if self.benchmark is None:
            return None
        source, (held, benchmark) = self._placed
        return float(held @ asset_betas(benchmark, source))

    @property
    def is_active(self) -> bool:
        """Whether there is a tracking error to split into its sources."""
        return (self.tracking_error or 0.0) > _NO_RISK

    @property
    def measured_in(self) -> str:
        """The currency and its hedge; empty for a model without currencies."""
        steps = handles.parse(self.model.handle).steps if self.model.view else ()
        open_share = np.prod([1 - float(share) for step, share in steps if step == "hedged"])
        hedge = f"{percent(1 - open_share)} hedged" if open_share < 1 else "unhedged"
        return f"{self.model.base_currency}, {hedge}" if self.model.base_currency else ""

    @property
    def var_method(self) -> str:
        return METHOD if self._is_filtered else in_words("t5 scaled", CONFIDENCE)

    @property
    def _is_filtered(self) -> bool:
        """An imported model has no history to filter."""
        return bool(len(self.model.history)) and not self.by_t5

    def value_at_risk(self, days: int) -> float:
        """As a share of the value."""
        if not self._is_filtered:
            return var_t5(self.risk, CONFIDENCE, days, unit_variance=True)
        return self._tail(days).var

    @property
    def shortfall(self) -> float:
        """Over one day, as a share of the value."""
        if not self._is_filtered:
            return es_t5(self.risk, CONFIDENCE, unit_variance=True)
        return self._tail(1).shortfall

    def _tail(self, days: int) -> Tail:
        source, (held, *_) = self._placed
        return tail_of(source, held, CONFIDENCE, days)

    def split(self, by: str, active: bool = False) -> pd.DataFrame:
        against = self.benchmark.weights if active and self.benchmark else None
        return risk_decomposition(self.portfolio.weights, self.model, against, by, self.view)
