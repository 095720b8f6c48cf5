"""The model that users hold: a `FactorModel` whose methods read their arguments and write files."""

from collections.abc import Iterable
from dataclasses import fields
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from xlrisk.analysis.stand_ins import with_stand_ins
from xlrisk.arrays import Ints
from xlrisk.errors import InputError, some_of, warn
from xlrisk.inputs import limits
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.cells.labels import unique_labels
from xlrisk.inputs.cells.vectors import unknown_assets
from xlrisk.model.factor_model import FactorModel
from xlrisk.names import positions_in
from xlrisk.portfolio.factored import Factored
from xlrisk.storage import file, handles, store


class RiskModel(FactorModel):
    """A factor risk model. Risk is annual; returns are for one row of the data it was built from.

    Get one from `build_model` or `load_model`. The methods here are public, and so are name, handle,
    kind, as_of, settings, digest, periods_per_year, assets, exposures, factor_covariance,
    specific_risk, factor_returns, factor_groups, base_currency, currencies and directory. The other
    attributes may change.
    """

    def __repr__(self) -> str:
        return (
            f"<RiskModel {self.handle}: {self.kind}, {len(self.assets):,} assets, "
            f"{len(self.factor_groups)} factors>"
        )

    def covariance(self, assets: Iterable[Any] | None = None) -> pd.DataFrame:
        """The annual covariance. In a global model, a currency's code stands for cash in it."""
        wanted, places, risk = self._places_of(assets)
        return pd.DataFrame(risk.block(places), wanted, wanted)

    def specific_covariance(self, assets: Iterable[Any] | None = None) -> pd.DataFrame:
        """The part of `covariance` beyond the factors. It is diagonal, but for linked assets."""
        wanted, places, risk = self._places_of(assets)
        return pd.DataFrame(risk.specific_block(places), wanted, wanted)

    def rebased(self, base: str) -> "RiskModel":
        """The same model with risk measured in another currency."""
        place = positions_in([scalars.read_text(base, "base")], self.currencies)[0]
        self._need_currencies()
        if place < 0:
            raise InputError(
                f'The model has no currency "{base}". It has {some_of(self.currencies, 60)}.'
            )
        return self.in_currency(self.currencies[place])

    def hedged(self, share: float = 1.0) -> "RiskModel":
        """The same model with that share of each asset's currency sold forward."""
        share = scalars.read_positive(share, "hedge", zero_allowed=True)
        if share > 1:
            raise InputError(f"hedge is {share:g}. Give a share from 0 to 1.")
        if not share:
            return self
        self._need_currencies()
        return self.with_hedge(share)

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write a file for `load_model`. It appears whole or not at all."""
        file.write(self, Path(path), overwrite)

    def publish(self) -> str:
        """Put the model in the store, and give the handle that formulas take."""
        return store.publish(self)

    def _places_of(self, assets: Iterable[Any] | None) -> tuple[pd.Index, Ints, Factored]:
        wanted = self.assets
        if assets is not None:
            wanted = unique_labels([assets] if isinstance(assets, str) else assets, "assets")
        limits.check_matrix_assets(len(wanted), "assets")
        labels, risk = with_stand_ins(self, wanted)
        places = positions_in(wanted, labels)
        if (places < 0).any():
            refuse_dropped(self, wanted[places < 0], "assets")
            raise InputError(unknown_assets("assets", wanted[places < 0], labels, "the model"))
        return wanted, places, risk

    def _need_currencies(self) -> None:
        if self.base_currency is None:
            raise InputError(
                f"The model {self.name} has no currencies. Build it with exchange_rates."
            )


def for_users(model: FactorModel) -> RiskModel:
    return RiskModel(**{entry.name: getattr(model, entry.name) for entry in fields(model)})


# Thousands of formulas may name one model, so what it works out about itself is kept.
_stored_for_users = lru_cache(maxsize=store.MODELS_IN_MEMORY)(for_users)


def fetch(text: str) -> RiskModel:
    """The stored model that a handle names, rebased and hedged as the handle says."""
    handle = handles.parse(text)
    model = _stored_for_users(store.as_built(handle))
    for step, value in handle.steps:
        if step == "in":
            model = model.rebased(value)
        else:
            model = model.hedged(scalars.read_number(value, "hedge"))
    return model


def warn_of_old_estimates(model: FactorModel, names: Iterable[Any], argument: str) -> None:
    found = list(filter(None, map(model.old_estimate, names)))
    for problem in dict.fromkeys(finding.problem for finding in found):
        alike = [finding for finding in found if finding.problem is problem]
        warn(
            f"{argument} holds {some_of(finding.asset for finding in alike)}: "
            f"{problem.description.lower()}. {alike[0].treatment}"
        )


def refuse_dropped(model: FactorModel, names: Iterable[Any], argument: str) -> None:
    for finding in filter(None, map(model.why_dropped, names)):
        raise InputError(
            f"{argument} names {finding.asset}, which the model dropped: "
            f"{finding.description.lower()}. Give it prices and rebuild, or remove it."
        )
