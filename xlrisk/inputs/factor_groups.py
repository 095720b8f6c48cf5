"""Which group each of a vendor's factors is in. A portfolio's total risk does not depend on it."""

import re

import numpy as np
import pandas as pd

from xlrisk.arrays import Mask
from xlrisk.inputs.vocabulary import currency_codes
from xlrisk.model.factors import BETA_DRIFT, MARKET
from xlrisk.names import label_key

_STATISTICAL = re.compile(r"(statistical|stat|pc|pca|blind)( factor)?[ _]?\d+")
_COUNTRY_NAMES = """argentina, australia, austria, belgium, brazil, britain, canada, chile, china,
    colombia, czechia, denmark, egypt, finland, france, germany, greece, hong kong, hungary, india,
    indonesia, ireland, israel, italy, japan, korea, malaysia, mexico, netherlands, new zealand, norway,
    peru, philippines, poland, portugal, qatar, russia, saudi arabia, singapore, south africa,
    south korea, spain, sweden, switzerland, taiwan, thailand, turkey, uk, united kingdom,
    united states, us, usa"""
_COUNTRIES = {name.strip() for name in _COUNTRY_NAMES.split(",")}


def groups_of(exposures: pd.DataFrame) -> pd.Series:
    """By its name, or else by its exposures: all ones for the market, mostly zeros for an industry."""
    found = [_group(str(name), column.to_numpy()) for name, column in exposures.items()]
    groups = pd.Series(found, exposures.columns, name="Group", dtype=object)
    groups[(groups == "Style") & _are_numbered(exposures.columns)] = "Statistical"
    if (groups == "Currency").any():
        # A rarer currency's code is told from an industry's, such as OIL: its assets have no other.
        placed = exposures.loc[:, groups == "Currency"].sum(axis=1) > 0.999
        is_code = exposures.columns.str.fullmatch("[A-Z]{3}") & (groups == "Industry")
        groups[is_code & ~exposures[placed].any()] = "Currency"
    return groups


def _are_numbered(names: pd.Index) -> Mask:
    """As F1, F2 and so on are. "Momentum 6" and "Momentum 12" are not."""
    parts = [re.fullmatch(r"(\D*)(\d+)", label_key(name)) for name in names]
    pairs = {(part[1], int(part[2])) for part in parts if part}
    stems = {stem for stem, number in pairs if number <= 2 and (stem, number + 1) in pairs}
    return np.array([bool(part and part[1] in stems) for part in parts])


def _group(name: str, exposures: np.ndarray) -> str:
    key, members = label_key(name), exposures[exposures != 0]
    is_membership = (
        not len(members)
        or np.median(members) == 1
        or ((members > 0).all() and members.max() <= 1 and 2 * len(members) <= len(exposures))
    )
    if key in (MARKET.name, BETA_DRIFT.name):
        return "Market"
    if _STATISTICAL.fullmatch(key):
        return "Statistical"
    if name in currency_codes() and (exposures >= 0).all() and (exposures <= 1).all():
        return "Currency"
    if key in _COUNTRIES or key.endswith("(country)"):
        return "Country"
    if (exposures == 1).all():
        return "Market"
    return "Industry" if is_membership else "Style"
