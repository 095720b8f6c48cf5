"""A global model's currencies: estimated by themselves, and joined to the other factors."""

from dataclasses import replace

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.covariance.two_speed import two_speed_covariance
from xlrisk.estimation.risk import factor_memory
from xlrisk.estimation.values import Risk, Window
from xlrisk.factors import currencies
from xlrisk.factors.averages import filled
from xlrisk.factors.factor_covariance import factor_covariance
from xlrisk.model.factors import Factor
from xlrisk.model.settings import Settings


def with_currency_factors(risk: Risk, window: Window, settings: Settings) -> Risk:
    """Each asset gets an exposure of 1 to its home currency, and F grows to T (S J S' + E) T'.

    J is the covariance of the local factors and the core currencies (handbook, 6.4.3). S takes the
    core to every currency, and E holds what that leaves of each one's variance (6.4.1). T is the
    change to the base currency (6.4.2).
    """
    money = window.market.currencies
    if money is None:
        return risk
    returns, core = money.returns[window.rows], _core(money.names)
    count, base = len(risk.factors), money.names.index(money.base)
    joined = _joined(risk, returns[:, core], settings)

    loadings, residuals = currencies.backed_out(returns, core, window.weights)
    from_core = np.zeros((count + len(core), len(joined)))
    from_core[:count, :count], from_core[count:, count:] = np.eye(count), loadings
    # No regime here, since a peg's residual is arithmetic noise.
    memory = replace(factor_memory(settings), regime_half_life=0)
    beyond_core = np.append(np.zeros(count), memory.variances(residuals))
    covariance = from_core @ joined @ from_core.T + np.diag(beyond_core)

    size = len(covariance)
    to_base = currencies.change_of_numeraire(size, np.arange(count, size), count + base)
    labels = [Factor(code, "Currency") for code in money.names]
    exposures = np.eye(len(core))[money.of_asset[window.covered]]
    factors = risk.factors.followed_by(labels, exposures, returns - returns[:, [base]])
    return replace(risk, factors=factors, factor_covariance=to_base @ covariance @ to_base.T)


def _core(codes: list[str]) -> Mask:
    """The handbook's core currencies; or all, if it has none but the first, which has no returns."""
    core = np.isin(codes, currencies.CORE)
    return core if core[1:].any() else np.ones(len(core), dtype=bool)


def _joined(risk: Risk, core_returns: Floats, settings: Settings) -> Floats:
    """Each block as estimated by itself, with correlations across from a plain estimate of both."""
    unscaled, memory = np.ones(len(core_returns)), factor_memory(settings)
    lags = [settings.lags_of("Currency")] * core_returns.shape[1]
    of_core = factor_covariance(
        core_returns, unscaled, settings.speeds, memory, cross_validate=False, lags=lags
    )
    of_both = two_speed_covariance(
        filled(np.hstack([risk.factors.returns, core_returns])), settings.speeds
    )
    return currencies.composite(of_both, risk.factor_covariance, of_core, settings.composite)
