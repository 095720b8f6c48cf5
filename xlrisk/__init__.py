"""Portfolio risk models inside the spreadsheet.

Each spreadsheet function has a lower-case twin here, with the same argument names.
"""

from xlrisk import sheet
from xlrisk._version import __version__
from xlrisk.errors import InputError, InputWarning
from xlrisk.functions.backtests import (
    compare_models,
    discrimination_stats,
    exceedance_tests,
    forecast_outliers,
    qq_points,
    ratio_normality,
)
from xlrisk.functions.bias import (
    bias_mrad,
    bias_stat,
    bias_table,
    bias_test,
    calibration_factor,
    forecast_change,
    implied_turnover,
    q_stat,
    rolling_bias,
)
from xlrisk.functions.building import build_model, load_model, walk_forward_model
from xlrisk.functions.covariance import covariance_matrix, repair_covariance
from xlrisk.functions.factor_tools import (
    cointegration_test,
    factor_regression,
    half_life_search,
    style_exposure,
    synchronize_returns,
)
from xlrisk.functions.minimum_risk import min_risk_portfolio
from xlrisk.functions.models import (
    custom_decomposition,
    forecast_trust,
    model_table,
    rebased_model,
    return_attribution,
    risk_decomposition,
    stress_test,
)
from xlrisk.functions.portfolio import portfolio_risk, predicted_beta, risk_contributions
from xlrisk.functions.realised import beta_test, realised_beta, realised_volatility
from xlrisk.functions.returns import returns_from_prices, returns_from_rates
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.sampled_var import (
    es_filtered,
    es_historical,
    es_monte_carlo,
    var_filtered,
    var_historical,
    var_monte_carlo,
)
from xlrisk.functions.spectral import (
    covariance_diagnosis,
    spectral_floor,
    spectral_portfolios,
    spectral_volatilities,
    suggested_floor,
)
from xlrisk.functions.var import (
    component_var,
    es_chebyshev,
    es_normal,
    es_t5,
    var_chebyshev,
    var_normal,
    var_t5,
)
from xlrisk.functions.walk_forward import (
    discrimination_points,
    discrimination_test,
    walk_forward,
    walk_forward_bias,
)
from xlrisk.inputs.tables import read_table
from xlrisk.sheet.log import risk_errors

__all__ = [
    "InputError",
    "InputWarning",
    "RiskModel",
    "__version__",
    "beta_test",
    "bias_mrad",
    "bias_stat",
    "bias_table",
    "bias_test",
    "build_model",
    "calibration_factor",
    "cointegration_test",
    "compare_models",
    "component_var",
    "covariance_diagnosis",
    "covariance_matrix",
    "custom_decomposition",
    "discrimination_points",
    "discrimination_stats",
    "discrimination_test",
    "es_chebyshev",
    "es_filtered",
    "es_historical",
    "es_monte_carlo",
    "es_normal",
    "es_t5",
    "exceedance_tests",
    "factor_regression",
    "forecast_change",
    "forecast_outliers",
    "forecast_trust",
    "half_life_search",
    "implied_turnover",
    "load_model",
    "min_risk_portfolio",
    "model_table",
    "portfolio_risk",
    "predicted_beta",
    "q_stat",
    "qq_points",
    "ratio_normality",
    "read_table",
    "realised_beta",
    "realised_volatility",
    "rebased_model",
    "repair_covariance",
    "return_attribution",
    "returns_from_prices",
    "returns_from_rates",
    "risk_contributions",
    "risk_decomposition",
    "risk_errors",
    "rolling_bias",
    "sheet",
    "spectral_floor",
    "spectral_portfolios",
    "spectral_volatilities",
    "stress_test",
    "style_exposure",
    "suggested_floor",
    "synchronize_returns",
    "var_chebyshev",
    "var_filtered",
    "var_historical",
    "var_monte_carlo",
    "var_normal",
    "var_t5",
    "walk_forward",
    "walk_forward_bias",
    "walk_forward_model",
]
