"""Every spreadsheet function. Wrappers, wizard help and the reference page all come from here."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from xlrisk.functions import (
    backtests,
    bias,
    covariance,
    factor_tools,
    minimum_risk,
    models,
    portfolio,
    realised,
    returns,
    sampled_var,
    spectral,
    var,
    walk_forward,
)
from xlrisk.sheet import log

_TWINS: dict[str, tuple[Callable[..., Any], ...]] = {
    "Returns and covariance": (
        returns.returns_from_prices,
        returns.returns_from_rates,
        covariance.covariance_matrix,
        covariance.repair_covariance,
    ),
    "Portfolios": (
        portfolio.portfolio_risk,
        portfolio.risk_contributions,
        portfolio.predicted_beta,
        minimum_risk.min_risk_portfolio,
    ),
    "Factor models": (
        models.model_table,
        models.risk_decomposition,
        models.custom_decomposition,
        models.return_attribution,
        models.stress_test,
        factor_tools.factor_regression,
        factor_tools.style_exposure,
        factor_tools.half_life_search,
    ),
    "Global models": (
        models.rebased_model,
        factor_tools.synchronize_returns,
        factor_tools.cointegration_test,
    ),
    "Selection bias": (
        models.forecast_trust,
        spectral.covariance_diagnosis,
        spectral.spectral_floor,
        spectral.suggested_floor,
        spectral.spectral_volatilities,
        spectral.spectral_portfolios,
    ),
    "Value at risk": (
        var.var_t5,
        var.es_t5,
        var.var_normal,
        var.es_normal,
        var.var_chebyshev,
        var.es_chebyshev,
        sampled_var.var_historical,
        sampled_var.es_historical,
        sampled_var.var_filtered,
        sampled_var.es_filtered,
        sampled_var.var_monte_carlo,
        sampled_var.es_monte_carlo,
        var.component_var,
        bias.calibration_factor,
    ),
    "Bias": (
        bias.bias_stat,
        bias.bias_test,
        bias.rolling_bias,
        bias.bias_mrad,
        bias.q_stat,
        bias.bias_table,
        bias.forecast_change,
        bias.implied_turnover,
        realised.realised_volatility,
        realised.realised_beta,
        realised.beta_test,
    ),
    "Backtests": (
        backtests.ratio_normality,
        backtests.qq_points,
        backtests.exceedance_tests,
        backtests.compare_models,
        backtests.forecast_outliers,
        walk_forward.walk_forward,
        walk_forward.walk_forward_bias,
        walk_forward.discrimination_test,
        walk_forward.discrimination_points,
        backtests.discrimination_stats,
    ),
    "Errors": (log.risk_errors,),
}


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    required: bool
    default: Any = None

    @property
    def default_text(self) -> str:
        """The default as it is typed in a formula; empty if there is none."""
        if isinstance(self.default, str):
            return f'"{self.default}"'
        return "" if self.default is None else str(self.default).upper()

    @property
    def wizard_help(self) -> str:
        if self.required:
            return self.help
        default = f" Default {self.default_text}." if self.default_text else ""
        return f"Optional. {self.help}{default}"


@dataclass(frozen=True)
class SheetFunction:
    twin: Callable[..., Any]
    group: str

    @property
    def name(self) -> str:
        return self.twin.__name__.upper()

    @property
    def volatile(self) -> bool:
        """Whether the result can change while the arguments do not."""
        return self.twin is log.risk_errors

    @cached_property
    def paragraphs(self) -> list[str]:
        description = (inspect.getdoc(self.twin) or "").partition("\nArgs:\n")[0]
        return list(map(_one_line, description.strip().split("\n\n")))

    @property
    def summary(self) -> str:
        return self.paragraphs[0]

    @cached_property
    def arguments(self) -> tuple[Argument, ...]:
        section = (inspect.getdoc(self.twin) or "").partition("\nArgs:\n")[2]
        parts = re.split(r"(?m)^    (\w+(?:, \w+)*): ", section)
        helps: dict[str, str] = {}
        for names, text in zip(parts[1::2], map(_one_line, parts[2::2]), strict=True):
            # "a, b: As in OTHER." borrows the other function's help.
            other = re.fullmatch(r"As in (\w+)\.", text)
            borrowed = {a.name: a.help for a in FUNCTIONS[other[1]].arguments} if other else {}
            helps |= {name: borrowed[name] if other else text for name in names.split(", ")}
        return tuple(
            Argument(name, helps.get(name, ""), True)
            if parameter.default is parameter.empty
            else Argument(name, helps.get(name, ""), False, parameter.default)
            for name, parameter in inspect.signature(self.twin).parameters.items()
        )

    @property
    def signature(self) -> str:
        parts = (
            argument.name
            if argument.required
            else f"[{'='.join(filter(None, (argument.name, argument.default_text)))}]"
            for argument in self.arguments
        )
        return f"{self.name}({', '.join(parts)})"


def _one_line(text: str) -> str:
    return " ".join(text.split())


FUNCTIONS: dict[str, SheetFunction] = {
    twin.__name__.upper(): SheetFunction(twin, group)
    for group, twins in _TWINS.items()
    for twin in twins
}
