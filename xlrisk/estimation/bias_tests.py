"""The model's monthly forecasts against what followed. Handbook, 8.2.2; Li and Miller (2004)."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, counted
from xlrisk.estimation.backtest import warm_up
from xlrisk.estimation.forecast import forecast
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Estimate, Progress
from xlrisk.factors.averages import divided, filled
from xlrisk.model.diagnostics import BiasTests
from xlrisk.model.factors import BETA_DRIFT
from xlrisk.portfolio.trust import traits
from xlrisk.validation import walk_forward as engine
from xlrisk.validation.bias import BiasSummary, bias_test
from xlrisk.validation.forecasters import Forecast

_LEAST_MONTHS, _MOST_MONTHS = 10, 60
_FAMILY_SIZE, _MOST_ASSETS = 20, 500
_LEAST_SPAN = 12  # rows that a realised volatility is measured over

# By group, then by portfolio, factor or asset: a month's return over its forecast risk.
Scores = dict[str, dict[object, float]]


def run_bias_tests(prepared: Prepared, progress: Progress) -> BiasTests:
    """A bias statistic is the deviation over the months of return / forecast, and should be 1."""
    market = prepared.market
    returns, synchronised = map(market.in_base_currency, (market.returns, prepared.returns))
    month, span, starts = market.month, max(market.month, _LEAST_SPAN), _month_starts(prepared)
    families = [
        engine.family(name, _FAMILY_SIZE, len(market.assets), 0) for name in engine.FAMILIES
    ]
    scores, ratios, marks = [], [], []
    for number, row in enumerate(starts):
        progress(f"Bias tests: {number / len(starts):.0%}")
        estimate = forecast(prepared, row)
        risk = estimate.risk.over(month)
        monthly = Forecast(estimate.covered, risk, ~estimate.coverage.tradable)
        held = [family(row, monthly) for family in families]
        of_portfolios = _portfolio_scores(held, monthly, returns[row : row + month])
        scores.append(of_portfolios | _factor_and_specific_scores(prepared, estimate, row))
        if row + span <= len(returns):
            ratios.append(_realised_over_forecast(held, estimate, synchronised[row : row + span]))
        marks.append([traits(weights[estimate.covered], risk).mean(axis=0) for weights in held])
    shape = (-1, len(families), _FAMILY_SIZE)
    return BiasTests(tuple(_summaries(scores)), np.reshape(ratios, shape), np.mean(marks, axis=0))


def _month_starts(prepared: Prepared) -> range:
    month, count = prepared.market.month, len(prepared.market.assets)
    starts = range(warm_up(prepared), len(prepared.returns) - month + 1, month)[-_MOST_MONTHS:]
    if len(starts) < _LEAST_MONTHS or count < 2:
        raise InputError(
            f"After the warm-up, the history has {counted(len(starts), 'month')} of "
            f"{counted(count, 'asset')}, and bias tests need {_LEAST_MONTHS} months of two or more."
        )
    return starts


def _portfolio_scores(held: list[Floats], monthly: Forecast, returns: Floats) -> Scores:
    """w'R / sqrt(n w'Qw), with R the return over the n rows. Each of `held` is asset x portfolio."""
    outcome, root = engine.growth(returns)[-1] - 1, np.sqrt(len(returns))
    return {
        name.capitalize(): dict(
            enumerate(outcome @ weights / engine.volatilities(weights, monthly) / root)
        )
        for name, weights in zip(engine.FAMILIES, held, strict=True)
    }


def _realised_over_forecast(
    held: list[Floats], estimate: Estimate, returns: Floats
) -> list[Floats]:
    """sqrt(mean_t (w'r_t)^2 / w'Qw), for each family's portfolios."""
    # Row by row, a receipt's gap to its home listing weighs more than over a month.
    daily, returns = Forecast(estimate.covered, estimate.risk), filled(returns)
    ratios = (
        np.sqrt(((returns @ w) ** 2).mean(axis=0)) / engine.volatilities(w, daily) for w in held
    )
    return [np.resize(ratio, _FAMILY_SIZE) for ratio in ratios]


def _factor_and_specific_scores(prepared: Prepared, estimate: Estimate, row: int) -> Scores:
    """Return over forecast for each factor's mimicking portfolio, and for each asset's remainder.

    With G = (B' D^-1 B)^-1, the portfolios are P = G B' D^-1, and their covariance is PB F B'P' + G.
    The remainders r - B P r have the covariance D - B G B'.
    """
    market, risk, month = prepared.market, estimate.risk, prepared.market.month
    homes = (market.is_home & estimate.coverage.tradable)[estimate.covered]
    homes[[follower.asset for follower in estimate.followers]] = False
    local = np.array(
        [f.group != "Currency" and f.name != BETA_DRIFT.name for f in estimate.factors], bool
    )
    exposures = risk.exposures[homes][:, local]
    specific = np.maximum(risk.specific_variances()[homes], 1e-16)
    outcome = filled(prepared.returns[row : row + month])[:, estimate.covered][:, homes].sum(axis=0)

    inverse = np.linalg.pinv((exposures.T / specific) @ exposures, 1e-12, hermitian=True)
    portfolios = inverse @ (exposures.T / specific)
    exposed, moves = portfolios @ exposures, portfolios @ outcome
    common = ((exposed @ risk.factor_covariance[np.ix_(local, local)]) * exposed).sum(axis=1)
    of_factors = divided(moves, np.sqrt(np.abs(common + inverse.diagonal()) * month), np.nan)

    remaining = specific - ((exposures @ inverse) * exposures).sum(axis=1)
    # An asset that is a factor by itself leaves nothing.
    remaining = np.where(remaining > 0.05 * specific, remaining, 0.0)
    of_assets = divided(outcome - exposures @ moves, np.sqrt(remaining * month), np.nan)

    names = [factor.name for factor in compress(estimate.factors, local)]
    assets = np.flatnonzero(estimate.covered)[homes]
    sampled = assets % max(len(market.assets) // _MOST_ASSETS, 1) == 0
    return {
        "Factors": dict(zip(names, of_factors, strict=True)),
        "Specific": dict(zip(assets[sampled].tolist(), of_assets[sampled], strict=True)),
    }


def _summaries(months: list[Scores]) -> Iterator[BiasSummary]:
    series: dict[str, dict[object, list[float]]] = {}
    for scores in months:
        for group, members in scores.items():
            for member, score in members.items():
                if np.isfinite(score):
                    series.setdefault(group, {}).setdefault(member, []).append(score)
    for group, histories in series.items():
        usable = (z for z in histories.values() if len(z) >= _LEAST_MONTHS and np.ptp(z))
        if tests := [bias_test(np.array(z)) for z in usable]:
            yield BiasSummary.of(group, tests)
