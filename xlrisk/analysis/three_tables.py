"""A model as the three tables that other systems take, and back.

Such tables have no links between specific returns. With Q = B F B' + L D L', each asset j that others
are linked to becomes one more factor, with exposures L_j and variance D_j. The covariance is the same.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask
from xlrisk.model.factor_model import FactorModel
from xlrisk.names import label_text, positions_in
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.links import Links

LINK = "specific to "  # such a factor's name is this and the asset's
_NO_SLOPE = 1e-12


def as_tables(model: FactorModel) -> dict[str, pd.DataFrame]:
    """Exposures, factor covariance and specific risk, for a horizon of a year."""
    risk, links = model.risk, model.risk.links
    variances = risk.residual_variances.copy()
    np.add.at(variances, links.listings, links.gaps)
    homes = np.unique(links.homes)
    units = np.zeros((len(variances), len(homes)))
    units[homes, np.arange(len(homes))] = 1.0
    columns, step = units.copy(), units
    while step.any():  # L = I + A + A^2 + ..., which ends since links have no cycle
        step, last = np.zeros_like(step), step
        np.add.at(step, links.listings, links.slopes[:, None] * last[links.homes])
        columns += step
    names = [*model.factor_groups.index, *(LINK + label_text(a) for a in model.assets[homes])]
    covariance = np.pad(risk.factor_covariance, (0, len(homes)))
    covariance += np.diag(np.append(np.zeros(len(model.factor_groups)), variances[homes]))
    variances[homes] = 0.0
    assets, factors = model.assets.rename("Asset"), pd.Index(names, name="Factor")
    return {
        "exposures": pd.DataFrame(np.hstack([risk.exposures, columns]), assets, names),
        "factor covariance": pd.DataFrame(covariance, factors, names),
        "specific risk": pd.DataFrame({"Specific risk": np.sqrt(variances)}, assets),
    }


def in_long_form(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """One number a row: the exposures that are not 0, and one triangle of the covariance."""
    exposures, covariance = tables["exposures"], tables["factor covariance"]
    listed = (exposures != 0).to_numpy(copy=True)
    listed[:, 0] = True  # so that every asset is named

    def rows(table: pd.DataFrame, kept: Mask, *headings: str) -> pd.DataFrame:
        down, across = np.nonzero(kept)
        pairs = pd.MultiIndex.from_arrays([table.index[down], table.columns[across]])
        return pd.DataFrame({headings[2]: table.to_numpy()[kept]}, pairs.set_names(headings[:2]))

    triangle = np.triu(np.ones(covariance.shape, dtype=bool))
    return tables | {
        "exposures": rows(exposures, listed, "Asset", "Factor", "Exposure"),
        "factor covariance": rows(covariance, triangle, "Factor 1", "Factor 2", "Covariance"),
    }


def from_tables(
    exposures: pd.DataFrame, covariance: Floats, specific_risk: Floats
) -> tuple[Factored, Mask]:
    """The risk, and which factors it keeps: those that stood for links are links again."""
    whole = Factored(exposures.to_numpy(), covariance, specific_risk**2)
    is_link = exposures.columns.str.startswith(LINK)
    homes = positions_in(exposures.columns[is_link].str.removeprefix(LINK), exposures.index)
    columns = whole.exposures[:, is_link]
    if is_link.all() or not _are_links(whole, is_link, homes):
        return whole, np.ones(len(is_link), dtype=bool)
    # A = I - L^-1, whose columns for the homes are (L_H - I_H) L_HH^-1.
    beyond = columns.copy()
    beyond[homes, np.arange(len(homes))] = 0.0
    slopes = np.linalg.solve(columns[homes].T, beyond.T).T
    listings, of_home = np.nonzero(np.abs(slopes) > _NO_SLOPE)
    links = Links(listings, homes[of_home], slopes[listings, of_home], np.zeros(len(listings)))
    variances = whole.residual_variances.copy()
    variances[homes] = covariance.diagonal()[is_link]
    kept = ~is_link
    return replace(
        whole,
        exposures=whole.exposures[:, kept],
        factor_covariance=covariance[np.ix_(kept, kept)],
        residual_variances=variances,
        links=links,
    ), kept


def _are_links(risk: Factored, is_link: Mask, homes: np.ndarray) -> bool:
    """Not if they were edited into something that links cannot hold. They then stay factors."""
    if not len(homes) or (homes < 0).any() or risk.residual_variances[homes].any():
        return False
    among = risk.exposures[np.ix_(homes, is_link)]
    crossed = risk.factor_covariance - np.diag(risk.factor_covariance.diagonal())
    if crossed[is_link].any() or (among.diagonal() != 1).any():
        return False
    follows = (among != 0) & ~np.eye(len(homes), dtype=bool)
    while len(follows) and (leaders := ~follows.any(axis=1)).any():
        follows = follows[np.ix_(~leaders, ~leaders)]
    return not len(follows)  # what is left would be a cycle
