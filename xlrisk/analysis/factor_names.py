"""What a factor is, in a few words. "statistical 2" tells a reader nothing."""

import pandas as pd

from xlrisk.model.factor_model import FactorModel
from xlrisk.names import label_text, shortened

_NAMED, _LONGEST_NAME = 2, 20  # assets at each end, and characters of each
_ONE_SIGN = 0.95  # of the assets with an exposure
_END, _LEAST_END = 0.05, 4  # the share and the least number of assets in which to find an industry


def described(model: FactorModel) -> dict[str, str]:
    """By factor, as in "APA, DVN against NFLX, AMZN": when it rises, the first gain on the second.

    Only a statistical factor needs a description; any other has its name.
    """
    exposures, groups = model.exposures, model.factor_groups
    industries = exposures.loc[:, groups == "Industry"]
    return {
        name: _by_its_ends(exposures[name], industries) if group == "Statistical" else name
        for name, group in groups.items()
    }


def named_and_described(model: FactorModel) -> dict[str, str]:
    """By factor, as in "statistical 2: APA, DVN against NFLX, AMZN", or just "market"."""
    return {
        name: name if words == name else f"{name}: {words}"
        for name, words in described(model).items()
    }


def _by_its_ends(exposures: pd.Series, industries: pd.DataFrame) -> str:
    ranked = exposures.sort_values(ascending=False, kind="stable")
    rising, falling = ranked[ranked > 0], ranked[ranked < 0][::-1]
    exposed, larger = len(rising) + len(falling), max(rising, falling, key=len)
    if not exposed:
        return "no asset"
    if len(larger) < _ONE_SIGN * exposed:
        if _industry_of(rising, industries) == _industry_of(falling, industries):
            industries = industries.iloc[:, :0]  # it does not tell the ends apart
        return f"{_end(rising, industries)} against {_end(falling, industries)}"
    if len(larger) < _ONE_SIGN * len(exposures):  # a vendor's factor for one part of its assets
        return f"{_end(larger, industries)} against the rest"
    return f"all assets together, most of all {_end(larger, industries)}"


def _end(ranked: pd.Series, industries: pd.DataFrame) -> str:
    names = ", ".join(shortened(label_text(a), _LONGEST_NAME) for a in ranked.index[:_NAMED])
    industry = _industry_of(ranked, industries)
    return f"{industry} ({names})" if industry else names


def _industry_of(ranked: pd.Series, industries: pd.DataFrame) -> str:
    """That of the named assets, if most of their end is in it, and most of the market is not."""
    end = industries.loc[ranked.index[: max(_LEAST_END, round(_END * len(industries)))]]
    typical = (end.mean() > 0.5) & (industries.mean() < 0.5) & (end[:_NAMED] > 0.5).all()
    return next(iter(industries.columns[typical]), "")
