"""The model's monthly forecasts against what followed. Handbook, 8.2.2; Li and Miller (2004)."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError, counted
from xlrisk.estimation.backtest import warm_up
from xlrisk.estimation.forecast import forecast
from xlrisk.estimation.prepare import Prepared
from xlrisk.estimation.values import Estimate, Progress
from xlrisk.factors.averages import divided, filled
from xlrisk.model.diagnostics import FACTOR_PART, FACTORS, SPECIFIC, BiasRecord, BiasTests
from xlrisk.model.factors import BETA_DRIFT, GROUPS, Factor, distinct_names
from xlrisk.model.market import Market
from xlrisk.portfolio.trust import traits
from xlrisk.validation import walk_forward as engine
from xlrisk.validation.bias import LEAST_FOR_A_TEST, summaries_of
from xlrisk.validation.forecasters import Forecast
from xlrisk.validation.mimicking import Mimicking
from xlrisk.validation.realised import default_lags, realised_variances

_MOST_MONTHS = 60
_FAMILY_SIZE, _MOST_ASSETS = 20, 500
_LEAST_SPAN = 12  # rows that a realised volatility is measured over
_FAMILIES = [name.capitalize() for name in engine.FAMILIES]

# By group, then by portfolio or asset: a month's return over its forecast risk.
Scores = dict[tuple[str, int], float]


@dataclass(frozen=True)
class _Month:
    """One forecast, judged. Its volatilities are as in `BiasRecord`, and read half a year ahead."""

    scores: Scores
    factors: dict[Factor, Floats]  # its score, and then its volatilities
    specific: Floats  # the volatilities
    ratios: list[Floats] | None  # as in `BiasTests`; None too near the end
    traits: list[Floats]


def run_bias_tests(prepared: Prepared, progress: Progress) -> BiasTests:
    """A bias statistic is the deviation over the months of return / forecast, and should be 1."""
    market, starts = prepared.market, _month_starts(prepared)
    returns, synchronised = map(market.in_base_currency, (market.returns, prepared.returns))
    families = [
        engine.family(name, _FAMILY_SIZE, len(market.assets), 0) for name in engine.FAMILIES
    ]
    months = []
    for number, row in enumerate(starts):
        progress(f"Bias tests: {number / len(starts):.0%}")
        estimate = forecast(prepared, row)
        months.append(_judged(prepared, estimate, row, families, returns, synchronised))
    record = _record(months, starts, market)
    ratios = [month.ratios for month in months if month.ratios is not None]
    return BiasTests(
        summaries_of(record.by_group([*_FAMILIES, FACTORS, SPECIFIC])),
        np.reshape(ratios, (-1, len(families), _FAMILY_SIZE)),
        np.mean([month.traits for month in months], axis=0),
        record,
    )


def _month_starts(prepared: Prepared) -> range:
    month, count = prepared.market.month, len(prepared.market.assets)
    starts = range(warm_up(prepared), len(prepared.returns) - month + 1, month)[-_MOST_MONTHS:]
    if len(starts) < LEAST_FOR_A_TEST or count < 2:
        raise InputError(
            f"After the warm-up, the history has {counted(len(starts), 'month')} of "
            f"{counted(count, 'asset')}, and bias tests need {LEAST_FOR_A_TEST} months of two or more."
        )
    return starts


def _judged(
    prepared: Prepared,
    estimate: Estimate,
    row: int,
    families: list[engine.Portfolios],
    returns: Floats,
    synchronised: Floats,
) -> _Month:
    """Both `returns` and `synchronised` are in the base currency."""
    market, covered = prepared.market, estimate.covered
    monthly = Forecast(covered, estimate.risk.over(market.month), ~estimate.coverage.tradable)
    held = [family(row, monthly) for family in families]
    scores = _portfolio_scores(held, monthly, returns[row : row + market.month])

    usable = (market.is_home & estimate.coverage.tradable)[covered]
    usable[[follower.asset for follower in estimate.followers]] = False
    local = np.array([f.group != "Currency" and f != BETA_DRIFT for f in estimate.factors], bool)
    ahead = slice(row, row + _spans(market)[-1])
    coming = prepared.returns[ahead][:, covered]
    of_assets, specific = _specific(market, estimate, usable, local, coming)
    factors = _local_factors(market, estimate, usable, local, filled(coming))

    span, ratios = _spans(market)[0], None
    if row + span <= len(returns):
        ratios = _realised_over_forecast(held, estimate, synchronised[row : row + span])
    marks = [traits(weights[covered], monthly.factored).mean(axis=0) for weights in held]
    factors |= _currencies(market, estimate, ahead)
    return _Month(scores | of_assets, factors, specific, ratios, marks)


def _spans(market: Market) -> list[int]:
    """The rows of a month and of half a year, as realised volatilities are measured."""
    return [max(months * market.month, _LEAST_SPAN) for months in (1, 6)]


def _portfolio_scores(held: list[Floats], monthly: Forecast, returns: Floats) -> Scores:
    """w'R / sqrt(n w'Qw), with R the return over the n rows. Each of `held` is asset x portfolio.

    The same for each portfolio's factor part is Li and Miller's common-factor test (3.4).
    """
    outcome, root = engine.growth(returns)[-1] - 1, np.sqrt(len(returns))
    groups = dict(zip(_FAMILIES, held, strict=True))
    groups |= {name + FACTOR_PART: monthly.factor_part(w) for name, w in groups.items()}
    return {
        (name, number): score
        for name, weights in groups.items()
        for number, score in enumerate(
            outcome @ weights / engine.volatilities(weights, monthly) / root
        )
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


def _local_factors(
    market: Market, estimate: Estimate, usable: Mask, local: Mask, coming: Floats
) -> dict[Factor, Floats]:
    """Each factor's mimicking portfolio p against its forecast p'Qp, without currency risk.

    As in the regression, industries' returns sum to 0 by cap, and so do countries' (handbook, 5.6).
    So the basis is I - c c' / c'c for each of them, with c the market's exposures to that group.
    """
    in_market, basis = estimate.market_weights @ estimate.risk.exposures, np.eye(len(local))
    for group in ("Industry", "Country"):
        caps = in_market * estimate.in_group(group)
        basis -= divided(np.outer(caps, caps), caps @ caps)
    portfolios = Mimicking.of(estimate.risk, usable, basis[:, local]).portfolios.T
    hedged = estimate.risk.exposures * ~estimate.in_group("Currency")
    variances = (portfolios * replace(estimate.risk, exposures=hedged).times(portfolios)).sum(0)
    figures = _against_forecast(market, coming @ portfolios, variances)
    return dict(zip(compress(estimate.factors, local), figures, strict=True))


def _currencies(market: Market, estimate: Estimate, ahead: slice) -> dict[Factor, Floats]:
    """Their returns are observed. The name says in what, since a model may be rebased."""
    if (money := market.currencies) is None:
        return {}
    variances = estimate.risk.factor_covariance.diagonal()[estimate.in_group("Currency")]
    figures = _against_forecast(market, money.returns_in_base[ahead], variances)
    return {
        Factor(f"{code} in {money.base}", "Currency"): each
        for code, each in zip(money.names, figures, strict=True)
        if code != money.base
    }


def _against_forecast(market: Market, coming: Floats, variances: Floats) -> Floats:
    """For each column of the coming returns: its score, and then its volatilities."""
    variances = np.abs(variances)
    scores = divided(coming[: market.month].sum(axis=0), np.sqrt(variances * market.month), np.nan)
    volatilities = np.sqrt(np.vstack([variances, _realised(market, coming)]) * market.rows_a_year)
    return np.column_stack([scores, volatilities.T])


def _realised(market: Market, coming: Floats) -> Floats:
    """Span x column: the variance a row. Weekly and monthly rows are taken to need no lags."""
    lags = default_lags(market.month) if market.month > _LEAST_SPAN else 0
    return np.array([realised_variances(coming, span, lags) for span in _spans(market)])


def _specific(
    market: Market, estimate: Estimate, usable: Mask, local: Mask, coming: Floats
) -> tuple[Scores, Floats]:
    """Each asset's remainder r - B P r, whose variance is that of D - B G B'.

    The volatilities are root mean squares by cap, scaled up from the remainders' to D's.
    """
    mimicking = Mimicking.of(estimate.risk, usable, np.eye(len(local))[:, local])
    exposures, specific = mimicking.exposures, estimate.risk.specific_variances()
    remainders = filled(coming) - filled(coming) @ mimicking.portfolios.T @ exposures.T
    remaining = specific - ((exposures @ mimicking.noise) * exposures).sum(axis=1)
    # An asset that is a factor by itself leaves nothing.
    remaining = np.where(usable & (remaining > 0.05 * specific), remaining, 0.0)
    month = market.month
    scores = divided(remainders[:month].sum(axis=0), np.sqrt(remaining * month), np.nan)
    assets = np.flatnonzero(estimate.covered)
    sampled = usable & (assets % max(len(market.assets) // _MOST_ASSETS, 1) == 0)

    caps = estimate.market_weights * (remaining > 0)
    realised = _realised(market, np.where(np.isnan(coming), 0.0, remainders)) @ caps
    ratios = np.append(1.0, divided(realised, remaining @ caps, np.nan))
    level = divided(specific @ caps, caps.sum(), np.nan) * market.rows_a_year
    members = [(SPECIFIC, asset) for asset in assets[sampled].tolist()]
    return dict(zip(members, scores[sampled], strict=True)), np.sqrt(ratios * level)


def _record(months: list[_Month], starts: range, market: Market) -> BiasRecord:
    """What a month lacks is NaN."""
    members = list(dict.fromkeys(member for month in months for member in month.scores))
    scores = np.array([[month.scores.get(each, np.nan) for each in members] for month in months])
    latest_first = dict.fromkeys(factor for month in months[::-1] for factor in month.factors)
    factors = sorted(latest_first, key=lambda factor: GROUPS.index(factor.group))
    absent = np.full(4, np.nan)
    figures = np.reshape(
        [[month.factors.get(factor, absent) for factor in factors] for month in months],
        (len(months), len(factors), len(absent)),
    )
    return BiasRecord(
        np.add.outer(starts, [0, market.month - 1]),
        np.array([group for group, _ in members] + [FACTORS] * len(factors)),
        np.hstack([scores, figures[..., 0]]),
        np.array(distinct_names(factors), dtype=str),
        np.array([factor.group for factor in factors], dtype=str),
        figures[..., 1:],
        np.array([month.specific for month in months]),
    )
