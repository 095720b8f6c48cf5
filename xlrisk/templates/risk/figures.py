"""What the risk report says, before it is laid out."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from xlrisk.analysis.short_horizon import METHOD
from xlrisk.errors import collect_warnings, warn
from xlrisk.functions.model_var import model_es, model_var
from xlrisk.functions.models import risk_decomposition
from xlrisk.functions.portfolio import portfolio_risk, predicted_beta
from xlrisk.functions.positions import universe_of
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.var import es_t5, var_t5
from xlrisk.inputs.positions.mandate import Mandate
from xlrisk.inputs.positions.portfolio import Portfolio
from xlrisk.var.parametric import in_words

CONFIDENCE = 0.99
_NO_RISK = 1e-7


@dataclass(frozen=True)
class Figures:
    model: RiskModel
    portfolio: Portfolio
    benchmark: Portfolio | None
    name: str = ""  # if it is one of several

    @classmethod
    def of(cls, model: RiskModel, mandate: Mandate) -> "Figures":
        """Risk is measured in the portfolio's own currency, if the model has it."""
        currency = mandate.holdings.base
        if model.base_currency and currency in model.currencies:
            model = model.rebased(currency)
        universe = universe_of(model)
        if currency and universe.base not in ("", currency):
            warn(
                f"The portfolio is in {currency}, and the risk in {universe.base}, without that of "
                "the exchange rate."
            )
        return cls(model, *mandate.against(universe), mandate.name)

    @cached_property
    def risk(self) -> float:
        return portfolio_risk(self.portfolio.weights, self.model)

    @cached_property
    def tracking_error(self) -> float | None:
        if self.benchmark is None:
            return None
        with collect_warnings():  # none at all is no fault here: an index fund has none
            return portfolio_risk(self.portfolio.weights, self.model, self.benchmark.weights)

    @property
    def beta(self) -> float | None:
        if self.benchmark is None:
            return None
        return predicted_beta(self.portfolio.weights, self.model, self.benchmark.weights)

    @property
    def is_active(self) -> bool:
        """Whether there is a tracking error to split into its sources."""
        return (self.tracking_error or 0.0) > _NO_RISK

    @property
    def var_method(self) -> str:
        """An imported model has no history to filter."""
        return METHOD if len(self.model.history) else in_words("t5 scaled", CONFIDENCE)

    def value_at_risk(self, days: int) -> float:
        """As a share of the value."""
        if not len(self.model.history):
            return var_t5(self.risk, CONFIDENCE, days, unit_variance=True)
        return model_var(self.portfolio.weights, self.model, CONFIDENCE, days)

    @property
    def shortfall(self) -> float:
        """Over one day, as a share of the value."""
        if not len(self.model.history):
            return es_t5(self.risk, CONFIDENCE, unit_variance=True)
        return model_es(self.portfolio.weights, self.model, CONFIDENCE)

    def split(self, by: str, active: bool = False) -> pd.DataFrame:
        against = self.benchmark.weights if active and self.benchmark else None
        return risk_decomposition(self.portfolio.weights, self.model, against, by)
