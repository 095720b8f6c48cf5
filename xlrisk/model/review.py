"""The data-quality table, with what the finished model dropped and what it fits badly."""

from dataclasses import replace

import numpy as np

from xlrisk.errors import some_of, warn
from xlrisk.factors.averages import divided, filled, mean_square
from xlrisk.model import twins
from xlrisk.model.estimator import LEAST_RETURNS, Estimate, Estimator
from xlrisk.model.quality import Notes
from xlrisk.model.risk_model import Rows


def quality_table(estimator: Estimator, estimate: Estimate) -> Rows:
    market, covered = estimator.market, estimate.covered
    notes = Notes(market.assets)
    recent = market.returns[-len(estimate.returns) :]
    moves, trading = (np.abs(recent) > 0).sum(axis=0), market.trading(len(market.dates))
    counts = (~np.isnan(recent)).sum(axis=0)
    constant = ~(np.abs(market.returns) > 0).any(axis=0) & (market.returns == 0).any(axis=0)
    dropped = "Dropped from the model."
    notes.add(constant, "A constant price", dropped, loud=True)
    notes.add(~constant & ~trading, "No recent price that moves", dropped, loud=True)
    notes.add(~constant & trading & (moves < LEAST_RETURNS), "Too few returns", dropped, loud=True)
    notes.add(
        ~covered & trading & (moves >= LEAST_RETURNS), "A dropped home listing", dropped, loud=True
    )
    truncated = np.zeros(len(covered), dtype=bool)
    ceiling = estimator.settings.specific_ceiling
    truncated[covered] = estimate.risk.own * market.rows_a_year >= ceiling**2 * (1 - 1e-9)
    notes.add(truncated, "Extreme specific risk", f"Truncated to {ceiling:.0%} a year.", loud=True)
    short = covered & (counts < min(market.year / 2, len(recent) / 2))
    notes.add(short, "A short history", "Its risk leans on that of its peers.", loud=True)
    loose = np.zeros(len(covered), dtype=bool)
    loose[
        [link.listing for link in estimate.links if not (link.test and link.test.cointegrated)]
    ] = True
    notes.add(
        loose,
        "No cointegration with the home listing",
        "The spread's risk grows with the horizon.",
        loud=True,
    )
    _note_misfits(estimator, estimate, notes)
    _warn_of_lost_factors(estimator, estimate)
    return [["Asset", "Finding", "Treatment"], *map(list, notes.entries + market.notes)]


def _note_misfits(estimator: Estimator, estimate: Estimate, notes: Notes) -> None:
    """Assets for which a factor model's assumptions plainly fail."""
    market, covered = estimator.market, estimate.covered
    if estimator.fundamental is not None:
        calm = estimator.fundamental.calm(len(market.dates)) & covered
        treatment = (
            "It has no fundamental exposures; only statistical factors can tie it to others."
        )
        notes.add(calm, "Far less volatility than the rest", treatment, loud=True)
    recent = market.returns[-max(market.year, 36) :]
    pairs = twins.close_pairs(recent, market.homes)
    notes.add(
        np.isin(np.arange(len(covered)), list(pairs)) & covered,
        "A near twin",
        "The risk between the two is overstated, unless a Home column in assets links them.",
        loud=True,
        detail=lambda asset: str(market.assets[pairs[asset]]),
    )
    local = estimate.risk.exposures * (np.array(estimate.kinds) != "Currency")
    forecast = np.zeros(len(covered))
    forecast[covered] = np.sqrt(replace(estimate.risk, exposures=local).variances())
    spans = (recent, recent[-max(2 * market.month, 12) :])
    own = [
        np.sqrt(
            mean_square(
                span - divided(filled(span).sum(axis=0), (~np.isnan(span)).sum(axis=0)),
                np.ones(len(span)),
            )
        )
        for span in spans
    ]
    apart = covered & ((forecast > 2.5 * np.maximum(*own)) | (forecast < np.minimum(*own) / 2.5))
    year = np.sqrt(market.rows_a_year)
    notes.add(
        apart,
        "A forecast far from its own history",
        "Check it. A steady gain counts as risk, and a jump is winsorised.",
        loud=True,
        detail=lambda asset: f"{forecast[asset] * year:.2%} against {own[0][asset] * year:.2%}",
    )


def _warn_of_lost_factors(estimator: Estimator, estimate: Estimate) -> None:
    if estimator.fundamental is not None:
        lost = [name for name in estimator.fundamental.names if name not in estimate.names]
        if lost:
            warn(
                "These factors have no assets or too little history, and were left out: "
                f"{some_of(lost, 10)}."
            )
