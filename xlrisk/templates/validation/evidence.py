"""What a validation rests on: returns and forecasts on the same dates, checked."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.functions.backtests import check_shortfall, into_unit_of
from xlrisk.inputs.cells.dates import periods_per_year as usual_periods
from xlrisk.inputs.checks import forecasts as reading
from xlrisk.inputs.checks import units
from xlrisk.names import label_key
from xlrisk.validation.comparison import compare
from xlrisk.validation.discrimination import Risks
from xlrisk.validation.verdict import Assessment, assess
from xlrisk.var import parametric

LEAST_ROWS, MOST_MODELS = 24, 12
_RETURN = re.compile(r"((portfolio|fund) )?returns?|portfolio|p ?[&n/] ?l")
_BENCHMARK = re.compile(r"benchmark( returns?)?")
_VALUE = re.compile(r"(portfolio )?value|nav")
_LOSS = re.compile(r"(.*?)[ _:-]*(?<![a-z])(var|es)(?:[ _]?[\d.]+%?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Model:
    """Everything is for one period. Without its own, VaR and shortfall follow from the volatility."""

    name: str
    volatility: Floats
    var: Floats | None = None
    shortfall: Floats | None = None
    method: str = "as supplied"  # of its own VaR
    implied: bool = False  # the volatility was not given, and comes from the VaR


@dataclass(frozen=True)
class Terms:
    confidence: float = 0.99
    distribution: str = "normal"
    window: int | None = None
    client: str = ""
    portfolio: str = ""
    author: str = ""


@dataclass(frozen=True)
class Evidence:
    dates: pd.DatetimeIndex
    returns: Floats
    models: Sequence[Model]
    terms: Terms
    origin: str  # a sentence on where the forecasts come from
    active: bool = False
    dropped: pd.Series = field(default_factory=lambda: pd.Series(dtype=str))  # reasons by date
    portfolios: dict[str, Risks] = field(default_factory=dict)  # of the discrimination test
    portfolios_note: str = ""
    parts: dict[str, pd.DataFrame] = field(default_factory=dict)  # each has Return and Forecast

    @property
    def periods_per_year(self) -> float:
        years = (self.dates[-1] - self.dates[0]).days / 365.25
        return usual_periods(self.dates) or round((len(self.dates) - 1) / years, 1)

    @property
    def period(self) -> str:
        """What one return covers, in a word."""
        words = {52: "week", 12: "month", 4: "quarter"}
        return (
            "day"
            if self.periods_per_year >= 240
            else words.get(round(self.periods_per_year), "period")
        )

    @property
    def return_word(self) -> str:
        return "active return" if self.active else "return"

    @property
    def risk_word(self) -> str:
        return "tracking error" if self.active else "volatility"

    @property
    def window(self) -> int:
        """Of the rolling bias statistic: a year, or less if the history is short."""
        return self.terms.window or max(min(round(self.periods_per_year), len(self.dates) // 3), 8)

    @property
    def horizon(self) -> int:
        """Of the realised volatility: a month of daily returns, or enough longer ones."""
        return min(21 if self.periods_per_year >= 252 else 12, len(self.dates) // 2)

    def losses(self, model: Model) -> tuple[Floats, Floats | None]:
        """The VaR, and the shortfall unless only a VaR of the model's own is given."""
        multiples = self.terms.distribution, self.terms.confidence
        if model.var is not None:
            return model.var, model.shortfall
        shortfall = parametric.shortfall(*multiples) * model.volatility
        return parametric.quantile(*multiples) * model.volatility, shortfall

    def assess(self, model: Model) -> Assessment:
        volatility = None if model.implied else model.volatility
        return assess(self.returns, volatility, *self.losses(model), self.terms.confidence)

    def var_method(self, model: Model) -> str:
        if model.var is not None:
            return model.method
        return parametric.in_words(self.terms.distribution, self.terms.confidence)

    @property
    def var_methods(self) -> str:
        """Of all the models, with their names where they differ."""
        users: dict[str, list[str]] = {}
        for model in self.models:
            users.setdefault(self.var_method(model), []).append(model.name)
        if len(users) == 1:
            return next(iter(users))
        return "; ".join(
            f"{method} for {some_of(names, MOST_MODELS)}" for method, names in users.items()
        )

    def best(self) -> Model:
        forecasts = np.column_stack([model.volatility for model in self.models])
        first = compare(self.returns, forecasts, [model.name for model in self.models]).standings[0]
        return next(model for model in self.models if model.name == first.name)

    def digest(self) -> str:
        """SHA-256 of the dates, returns and forecasts, to ten significant digits."""
        given = [
            part
            for m in self.models
            for part in (m.volatility, m.var, m.shortfall)
            if part is not None
        ]
        rows = zip(self.dates, np.column_stack([self.returns, *given]).tolist(), strict=True)
        lines = (f"{day:%Y-%m-%d},{','.join(f'{value:.9e}' for value in row)}" for day, row in rows)
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def from_table(table: pd.DataFrame, periods_per_year: float, terms: Terms, origin: str) -> Evidence:
    """`table` has the returns, perhaps a benchmark's and a value, and each model's columns."""
    own, benchmark, value = (_column(table, pattern) for pattern in (_RETURN, _BENCHMARK, _VALUE))
    own = own or table.columns[0]
    columns = _models_columns([name for name in table if name not in (own, benchmark, value)])
    dropped = _drop_incomplete_rows(table)
    table = table.drop(dropped.index)
    if len(table) < LEAST_ROWS:
        raise InputError(
            f"Only {counted(len(table), 'date')} have a return and every forecast, and a validation "
            f"needs {LEAST_ROWS}. Give more history, and check that both use the same dates."
        )
    if terms.window and terms.window >= len(table):
        raise InputError(
            f"The rolling window is {terms.window}, but there are {len(table)} returns. Shorten it."
        )
    outcomes = reading.read_outcomes(table[own], table[benchmark] if benchmark else None)
    returns = outcomes.values[:, 0]
    if np.ptp(returns) == 0:
        raise InputError(f'"{own}" is the same on every date. Give the portfolio\'s returns.')

    def loss(name: str | None) -> Floats | None:
        if name is None:
            return None
        given = reading.read_losses(table[name], f'"{name}"').values[:, 0]
        if value:
            given = given * into_unit_of(returns, given, table[value].to_numpy())
        units.check_var_scale(returns, given, f'"{name}"')
        return given

    models = []
    for name, parts in columns.items():
        var, shortfall = loss(parts.get("var")), loss(parts.get("es"))
        if var is not None and shortfall is not None:
            check_shortfall(var, shortfall)
        if "volatility" in parts:
            forecasts = reading.read_volatilities(
                table[parts["volatility"]].rename(None), f'The column "{name}"'
            )
            units.check_forecast_scale(
                outcomes, forecasts, units.read_periods_per_year(periods_per_year, outcomes)
            )
            volatility = forecasts.values[:, 0] / np.sqrt(periods_per_year)
        else:
            assert var is not None
            warn(
                f'"{name}" has only a VaR, so its volatility is what a {terms.distribution} VaR '
                "implies, and is left out of the verdict."
            )
            volatility = var / parametric.quantile(terms.distribution, terms.confidence)
        models.append(Model(name, volatility, var, shortfall, implied="volatility" not in parts))
    return Evidence(table.index, returns, models, terms, origin, bool(benchmark), dropped)


def _column(table: pd.DataFrame, pattern: re.Pattern[str]) -> str | None:
    return next((name for name in table if pattern.fullmatch(label_key(name))), None)


def _models_columns(names: list[str]) -> dict[str, dict[str, str]]:
    """ "Vendor", "Vendor VaR" and "Vendor ES" are one model's volatility, VaR and shortfall."""
    models = {name: {"volatility": name} for name in names if not _LOSS.fullmatch(name)}
    for match in filter(None, map(_LOSS.fullmatch, names)):
        known = [name for name in models if label_key(name) == label_key(match[1]) or not match[1]]
        if len(known) > 1:
            raise InputError(
                f'"{match[0]}" could belong to {some_of(known)}. Head it "{known[0]} {match[0]}".'
            )
        parts = models.setdefault(known[0] if known else match[1] or "Model", {})
        if parts.setdefault(match[2].lower(), match[0]) != match[0]:
            raise InputError(
                f'"{match[0]}" and "{parts[match[2].lower()]}" are both given. Keep one confidence.'
            )
    for name, parts in models.items():
        if "es" in parts and "var" not in parts:
            raise InputError(f'"{parts["es"]}" needs its VaR too. Add a column "{name} VaR".')
    if not 1 <= len(models) <= MOST_MODELS:
        raise InputError(
            f"There are {len(models)} columns of forecasts beside the returns. Give from 1 to "
            f"{MOST_MODELS}, each headed by its model's name."
        )
    return models


def _drop_incomplete_rows(table: pd.DataFrame) -> pd.Series:
    missing = table.isna().loc[lambda blank: blank.any(axis=1)]
    reasons = [f"Nothing for {some_of(table.columns[row], 3)}" for row in missing.to_numpy()]
    if reasons:
        warn(
            f"{len(reasons):,} of {len(table):,} dates lack a return or a forecast, and dropped out."
        )
    return pd.Series(reasons, missing.index, dtype=str)
