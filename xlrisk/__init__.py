"""Portfolio risk models inside the spreadsheet.

Each spreadsheet function has a lower-case twin here, with the same argument names.
"""

from xlrisk import sheet
from xlrisk._version import __version__
from xlrisk.errors import InputError, InputWarning
from xlrisk.functions.bias import bias_stat
from xlrisk.functions.covariance import covariance_matrix, repair_covariance
from xlrisk.functions.minimum_risk import min_risk_portfolio
from xlrisk.functions.portfolio import portfolio_risk, predicted_beta, risk_contributions
from xlrisk.functions.returns import returns_from_prices, returns_from_rates
from xlrisk.functions.spectral import (
    covariance_diagnosis,
    spectral_floor,
    spectral_portfolios,
    spectral_volatilities,
    suggested_floor,
)
from xlrisk.functions.var import var_t5
from xlrisk.inputs.tables import read_table
from xlrisk.sheet.log import risk_errors

__all__ = [
    "InputError",
    "InputWarning",
    "__version__",
    "bias_stat",
    "covariance_diagnosis",
    "covariance_matrix",
    "min_risk_portfolio",
    "portfolio_risk",
    "predicted_beta",
    "read_table",
    "repair_covariance",
    "returns_from_prices",
    "returns_from_rates",
    "risk_contributions",
    "risk_errors",
    "sheet",
    "spectral_floor",
    "spectral_portfolios",
    "spectral_volatilities",
    "suggested_floor",
    "var_t5",
]
