# Written by scripts/write_reference.py.
# ruff: noqa
# fmt: off
from xlrisk import sheet
from xlrisk._version import __version__
from xlrisk.errors import InputError
from xlrisk.errors import InputWarning
from xlrisk.functions.attribution import return_attribution
from xlrisk.functions.backtests import compare_models
from xlrisk.functions.backtests import exceedance_tests
from xlrisk.functions.backtests import forecast_outliers
from xlrisk.functions.backtests import qq_points
from xlrisk.functions.backtests import ratio_normality
from xlrisk.functions.bias import bias_mrad
from xlrisk.functions.bias import bias_stat
from xlrisk.functions.bias import bias_table
from xlrisk.functions.bias import bias_test
from xlrisk.functions.bias import calibration_factor
from xlrisk.functions.bias import forecast_change
from xlrisk.functions.bias import implied_turnover
from xlrisk.functions.bias import q_stat
from xlrisk.functions.bias import rolling_bias
from xlrisk.functions.building import build_model
from xlrisk.functions.building import load_model
from xlrisk.functions.building import walk_forward_model
from xlrisk.functions.change import risk_change
from xlrisk.functions.covariance import covariance_matrix
from xlrisk.functions.covariance import repair_covariance
from xlrisk.functions.discrimination import discrimination_points
from xlrisk.functions.discrimination import discrimination_stats
from xlrisk.functions.discrimination import discrimination_test
from xlrisk.functions.factor_tools import cointegration_test
from xlrisk.functions.factor_tools import factor_regression
from xlrisk.functions.factor_tools import half_life_search
from xlrisk.functions.factor_tools import style_exposure
from xlrisk.functions.factor_tools import synchronize_returns
from xlrisk.functions.files import read_prices
from xlrisk.functions.files import read_returns
from xlrisk.functions.imported import factor_model
from xlrisk.functions.minimum_risk import min_risk_portfolio
from xlrisk.functions.model_var import model_es
from xlrisk.functions.model_var import model_var
from xlrisk.functions.models import custom_decomposition
from xlrisk.functions.models import forecast_trust
from xlrisk.functions.models import model_table
from xlrisk.functions.models import rebased_model
from xlrisk.functions.models import risk_decomposition
from xlrisk.functions.models import stress_test
from xlrisk.functions.optimal import alpha_factor
from xlrisk.functions.optimal import check_limits
from xlrisk.functions.optimal import optimal_portfolio
from xlrisk.functions.optimal import risk_parity_portfolio
from xlrisk.functions.portfolio import portfolio_risk
from xlrisk.functions.portfolio import predicted_beta
from xlrisk.functions.portfolio import risk_contributions
from xlrisk.functions.positions import portfolio_weights
from xlrisk.functions.positions import read_holdings
from xlrisk.functions.realised import beta_test
from xlrisk.functions.realised import realised_beta
from xlrisk.functions.realised import realised_volatility
from xlrisk.functions.returns import returns_from_prices
from xlrisk.functions.returns import returns_from_rates
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.sampled_var import es_filtered
from xlrisk.functions.sampled_var import es_historical
from xlrisk.functions.sampled_var import es_monte_carlo
from xlrisk.functions.sampled_var import var_filtered
from xlrisk.functions.sampled_var import var_historical
from xlrisk.functions.sampled_var import var_monte_carlo
from xlrisk.functions.scenarios import historical_scenario
from xlrisk.functions.spectral import covariance_diagnosis
from xlrisk.functions.spectral import spectral_floor
from xlrisk.functions.spectral import spectral_portfolios
from xlrisk.functions.spectral import spectral_volatilities
from xlrisk.functions.spectral import suggested_floor
from xlrisk.functions.trades import best_trades
from xlrisk.functions.trades import trade_list
from xlrisk.functions.trades import what_if
from xlrisk.functions.var import component_var
from xlrisk.functions.var import es_chebyshev
from xlrisk.functions.var import es_normal
from xlrisk.functions.var import es_t5
from xlrisk.functions.var import var_chebyshev
from xlrisk.functions.var import var_normal
from xlrisk.functions.var import var_t5
from xlrisk.functions.walk_forward import walk_forward
from xlrisk.functions.walk_forward import walk_forward_bias
from xlrisk.inputs.files.literal import read_table
from xlrisk.sheet.log import risk_errors

__all__ = [
    "InputError",
    "InputWarning",
    "RiskModel",
    "__version__",
    "alpha_factor",
    "best_trades",
    "beta_test",
    "bias_mrad",
    "bias_stat",
    "bias_table",
    "bias_test",
    "build_model",
    "calibration_factor",
    "check_limits",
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
    "factor_model",
    "factor_regression",
    "forecast_change",
    "forecast_outliers",
    "forecast_trust",
    "half_life_search",
    "historical_scenario",
    "implied_turnover",
    "load_model",
    "min_risk_portfolio",
    "model_es",
    "model_table",
    "model_var",
    "optimal_portfolio",
    "portfolio_risk",
    "portfolio_weights",
    "predicted_beta",
    "q_stat",
    "qq_points",
    "ratio_normality",
    "read_holdings",
    "read_prices",
    "read_returns",
    "read_table",
    "realised_beta",
    "realised_volatility",
    "rebased_model",
    "repair_covariance",
    "return_attribution",
    "returns_from_prices",
    "returns_from_rates",
    "risk_change",
    "risk_contributions",
    "risk_decomposition",
    "risk_errors",
    "risk_parity_portfolio",
    "rolling_bias",
    "sheet",
    "spectral_floor",
    "spectral_portfolios",
    "spectral_volatilities",
    "stress_test",
    "style_exposure",
    "suggested_floor",
    "synchronize_returns",
    "trade_list",
    "var_chebyshev",
    "var_filtered",
    "var_historical",
    "var_monte_carlo",
    "var_normal",
    "var_t5",
    "walk_forward",
    "walk_forward_bias",
    "walk_forward_model",
    "what_if",
]
