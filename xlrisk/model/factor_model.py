"""A finished factor model. Users get it as a `RiskModel`, which also reads names and saves itself."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.factors.averages import filled
from xlrisk.factors.currencies import change_of_numeraire
from xlrisk.model.diagnostics import Diagnostics
from xlrisk.model.directory import Directory
from xlrisk.model.factors import GROUPS
from xlrisk.model.findings import Finding
from xlrisk.model.history import ReturnHistory
from xlrisk.names import label_key
from xlrisk.portfolio.factored import Factored


@dataclass(frozen=True)
class Recent:
    """The last rows' returns, and the exposures that were known before them, for attribution."""

    returns: Floats  # row x asset, local
    snapshot_of_row: Ints
    snapshots: Floats  # snapshot x asset x the factors in `columns`
    columns: Ints


@dataclass(frozen=True, eq=False, repr=False)
class FactorModel:
    """Risk is annual. Returns are for one row of the data that it was built from."""

    name: str
    settings: dict[str, Any]
    digest: str  # SHA-256 of the inputs
    periods_per_year: float
    assets: pd.Index
    factor_groups: pd.Series  # by factor: one of GROUPS
    factor_returns: pd.DataFrame
    base_currency: str | None  # None for a model without exchange rates
    risk: Factored
    market_weights: Floats  # by asset: the portfolio that "market" means; none in a format 1 file
    recent: Recent
    history: ReturnHistory
    findings: tuple[Finding, ...]
    diagnostics: Diagnostics
    suffix: str = ""  # of the handle; left out, it comes from the content
    view: str = ""  # the end of the handle, which says how the model was rebased or hedged
    directory: Directory = field(default_factory=Directory)

    def __post_init__(self) -> None:
        if not self.suffix:
            object.__setattr__(self, "suffix", self._fingerprint())

    @property
    def handle(self) -> str:
        return f"{self.name}@{self.suffix}{self.view}"

    @property
    def kind(self) -> str:
        return str(self.settings["kind"])

    @property
    def as_of(self) -> Any:
        """The date of the last return."""
        return self.factor_returns.index[-1]

    @property
    def exposures(self) -> pd.DataFrame:
        return pd.DataFrame(self.risk.exposures, self.assets, self.factor_groups.index, copy=True)

    @property
    def factor_covariance(self) -> pd.DataFrame:
        factors = self.factor_groups.index
        return pd.DataFrame(self.risk.factor_covariance, factors, factors, copy=True)

    @property
    def specific_risk(self) -> pd.Series:
        """As annual volatilities."""
        return pd.Series(np.sqrt(self.risk.specific_variances()), self.assets, name="Specific risk")

    @cached_property
    def currencies(self) -> pd.Index:
        return self.factor_groups.index[self.factor_groups == "Currency"]

    @property
    def base_place(self) -> int:
        """Of the base among the currencies; 0 without any."""
        return self.currencies.get_loc(self.base_currency) if self.base_currency else 0

    @property
    def groups(self) -> list[str]:
        """Those that it has factors in."""
        return [group for group in GROUPS if group in set(self.factor_groups)]

    def why_dropped(self, asset: object) -> Finding | None:
        """None for an asset that is covered, or that was not in the data."""
        return self._dropped.get(label_key(asset)) if self._dropped else None

    def old_estimate(self, asset: object) -> Finding | None:
        """Why an asset's risk does not rest on its latest rows; None if it does."""
        return self._old.get(label_key(asset)) if self._old else None

    def in_currency(self, code: str) -> Self:
        """F becomes T F T', where T takes the new base's log return from every currency's.

        `code` is one of `currencies`. Handbook, 6.4.2.
        """
        if code == self.base_currency:
            return self
        places = np.flatnonzero(self.factor_groups == "Currency")
        base = places[self.currencies.get_loc(code)]
        change = change_of_numeraire(len(self.factor_groups), places, base)
        returns = self.factor_returns.copy()
        returns[self.currencies] = returns[self.currencies].sub(returns[code], axis=0)
        covariance = change @ self.risk.factor_covariance @ change.T
        return replace(
            self,
            base_currency=code,
            factor_returns=returns,
            risk=replace(self.risk, factor_covariance=covariance),
            view=f"{self.view} in {code}",
        )

    def with_hedge(self, share: float) -> Self:
        """Each currency exposure times 1 - share."""
        kept = np.where(self.factor_groups == "Currency", 1 - share, 1.0)
        risk = replace(self.risk, exposures=self.risk.exposures * kept)
        return replace(self, risk=risk, view=f"{self.view} hedged {share:.12g}")

    @cached_property
    def _dropped(self) -> dict[str, Finding]:
        dropping = (finding for finding in self.findings[::-1] if finding.problem.drops_the_asset)
        return {label_key(finding.asset): finding for finding in dropping}

    @cached_property
    def _old(self) -> dict[str, Finding]:
        old = (finding for finding in self.findings if finding.problem.is_an_old_estimate)
        return {label_key(finding.asset): finding for finding in old}

    def _fingerprint(self) -> str:
        """Of inputs, settings and results, the last rounded since machines differ in late digits."""
        exposures = np.abs(self.risk.exposures).sum()
        sums = [
            exposures,
            np.abs(self.risk.factor_covariance).sum(),
            self.risk.residual_variances.sum(),
            filled(self.diagnostics.bias.ratios).sum(),
            sum(summary.mean_q for summary in self.diagnostics.bias.summaries or ()),
        ]
        known = self.directory
        content = [
            self.digest,
            self.settings,
            self.base_currency,
            self.periods_per_year,
            [f"{s:.5e}" for s in (*sums, *known.prices.values(), *known.rates.values())],
            known.currencies,
            known.aliases,
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:8]
