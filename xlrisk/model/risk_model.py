"""A finished risk model."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, some_of
from xlrisk.factors.averages import filled
from xlrisk.factors.currencies import change_of_numeraire
from xlrisk.inputs import limits, scalars
from xlrisk.inputs.labels import label_key, positions_in, unique_labels
from xlrisk.inputs.vectors import unknown_assets
from xlrisk.model.directory import TYPICAL, Directory
from xlrisk.portfolio.factored import Factored

GROUPS = ("Market", "Style", "Industry", "Country", "Currency", "Macro", "Statistical")
Rows = list[list[Any]]


@dataclass(frozen=True)
class Recent:
    """The last rows' returns, and the exposures that were known before them, for attribution."""

    returns: Floats  # row x asset, local
    snapshot_of_row: Ints
    snapshots: Floats  # snapshot x asset x the factors in `columns`
    columns: Ints


@dataclass(frozen=True, eq=False, repr=False)
class RiskModel:
    """A factor risk model. Risk is annual; returns are for one row of the data it was built from.

    Get one from `build_model` or `load_model`. Names that start with "_" may change.
    """

    name: str
    settings: dict[str, Any]
    digest: str  # SHA-256 of the inputs
    periods_per_year: float
    assets: pd.Index
    factor_groups: pd.Series  # by factor: one of GROUPS
    factor_returns: pd.DataFrame
    base_currency: str | None  # None for a model without exchange rates
    _risk: Factored
    _recent: Recent
    _tables: dict[str, Rows]
    _record: Floats  # period x family x portfolio: realised over forecast volatility
    _traits: Floats  # family x trait
    _suffix: str = ""  # of the handle
    _view: str = ""  # how it was rebased or hedged
    directory: Directory = field(default_factory=Directory)

    def __post_init__(self) -> None:
        if not self._suffix:
            object.__setattr__(self, "_suffix", self._fingerprint())

    def __repr__(self) -> str:
        return (
            f"<RiskModel {self.handle}: {self.kind}, {len(self.assets):,} assets, "
            f"{len(self.factor_groups)} factors>"
        )

    @property
    def handle(self) -> str:
        return f"{self.name}@{self._suffix}{self._view}"

    @property
    def kind(self) -> str:
        return str(self.settings["kind"])

    @property
    def as_of(self) -> Any:
        """The date of the last return."""
        return self.factor_returns.index[-1]

    @property
    def exposures(self) -> pd.DataFrame:
        return pd.DataFrame(self._risk.exposures, self.assets, self.factor_groups.index, copy=True)

    @property
    def factor_covariance(self) -> pd.DataFrame:
        factors = self.factor_groups.index
        return pd.DataFrame(self._risk.factors, factors, factors, copy=True)

    @property
    def specific_risk(self) -> pd.Series:
        """As annual volatilities."""
        return pd.Series(
            np.sqrt(self._risk.specific_variances()), self.assets, name="Specific risk"
        )

    @cached_property
    def currencies(self) -> pd.Index:
        return self.factor_groups.index[self.factor_groups == "Currency"]

    def covariance(self, assets: Iterable[Any] | None = None) -> pd.DataFrame:
        """The annual covariance. In a global model, a currency's code stands for cash in it."""
        wanted = self.assets
        if assets is not None:
            wanted = unique_labels([assets] if isinstance(assets, str) else assets, "assets")
        limits.check_matrix_assets(len(wanted), "assets")
        labels, risk = self._with_extras(wanted)
        places = positions_in(wanted, labels)
        if (places < 0).any():
            self._refuse_dropped(wanted[places < 0], "assets")
            raise InputError(unknown_assets("assets", wanted[places < 0], labels, "the model"))
        return pd.DataFrame(risk.block(places), wanted, wanted)

    def rebased(self, base: str) -> "RiskModel":
        """The same model with risk measured in another currency."""
        place = positions_in([scalars.read_text(base, "base")], self.currencies)[0]
        if self.base_currency is None:
            raise InputError(
                f"The model {self.name} has no currencies. Build it with exchange_rates."
            )
        if place < 0:
            raise InputError(
                f'The model has no currency "{base}". It has {some_of(self.currencies, 60)}.'
            )
        code = self.currencies[place]
        if code == self.base_currency:
            return self
        money = np.flatnonzero(self.factor_groups == "Currency")
        change = change_of_numeraire(len(self.factor_groups), money, money[place])
        returns = self.factor_returns.copy()
        returns[self.currencies] = returns[self.currencies].sub(returns[code], axis=0)
        return replace(
            self,
            base_currency=code,
            factor_returns=returns,
            _risk=replace(self._risk, factors=change @ self._risk.factors @ change.T),
            _view=f"{self._view} in {code}",
        )

    def hedged(self, share: float = 1.0) -> "RiskModel":
        """The same model with that share of each asset's currency sold forward."""
        share = scalars.read_positive(share, "hedge", zero_allowed=True)
        if share > 1:
            raise InputError(f"hedge is {share:g}. Give a share from 0 to 1.")
        if not share:
            return self
        if self.base_currency is None:
            raise InputError(
                f"The model {self.name} has no currencies. Build it with exchange_rates."
            )
        exposures = self._risk.exposures * np.where(
            self.factor_groups == "Currency", 1 - share, 1.0
        )
        risk = replace(self._risk, exposures=exposures)
        return replace(self, _risk=risk, _view=f"{self._view} hedged {share:.12g}")

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write a file for `load_model`. It appears whole or not at all."""
        from xlrisk.model import file

        file.write(self, Path(path), overwrite)

    def publish(self) -> str:
        """Put the model in the store, and give the handle that formulas take."""
        from xlrisk.model import store

        return store.publish(self)

    def _with_extras(self, named: Iterable[Any]) -> tuple[pd.Index, Factored]:
        """The assets, then those currencies and typical assets that are named and are not assets."""
        named, risk = list(named), self._risk
        typical = {label_key(n): n for n in named if isinstance(n, str) and n.endswith(TYPICAL)}
        codes = (
            self.currencies[positions_in(self.currencies, named) >= 0] if self.base_currency else []
        )
        extras = pd.Index([*codes, *typical.values()], dtype=object)
        new = positions_in(extras, self.assets) < 0 if len(extras) else np.zeros(0, dtype=bool)
        if not new.any():
            return self.assets, risk
        cash = np.eye(len(self.factor_groups))[self.factor_groups.index.get_indexer(codes)]
        exposures, variance = risk.typical()
        added = np.vstack([cash, np.tile(exposures, (len(typical), 1))])[new]
        own = np.repeat([0.0, variance], [len(codes), len(typical)])[new]
        return self.assets.append(extras[new]), replace(
            risk, exposures=np.vstack([risk.exposures, added]), own=np.append(risk.own, own)
        )

    def _refuse_dropped(self, names: Iterable[Any], argument: str) -> None:
        keys = set(map(label_key, names))
        for asset, finding, treatment in self._tables["data quality"][1:]:
            if treatment.startswith("Dropped") and label_key(asset) in keys:
                raise InputError(
                    f"{argument} names {asset}, which the model dropped: {finding.lower()}. Give it "
                    "prices and rebuild, or remove it."
                )

    def _fingerprint(self) -> str:
        """Of inputs, settings and results, the last rounded since machines differ in late digits."""
        exposures = np.abs(self._risk.exposures).sum()
        sums = [
            exposures,
            np.abs(self._risk.factors).sum(),
            self._risk.own.sum(),
            filled(self._record).sum(),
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
