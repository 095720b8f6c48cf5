"""Every setting of a model, declared once for Python, the command line and the workbook."""

import difflib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from xlrisk.covariance.two_speed import JAPAN
from xlrisk.errors import InputError
from xlrisk.factors.currencies import COMPOSITES
from xlrisk.factors.statistical import METHODS
from xlrisk.inputs import scalars
from xlrisk.inputs.units import read_half_life, read_volatility

KINDS = ("statistical", "fundamental", "hybrid")
PRESETS = ("default", *JAPAN)
Reader = Callable[[Any, str], Any]


def _setting(
    default: Any, label: str, hint: str, read: Reader, choices: tuple[str, ...] = ()
) -> Any:
    return field(
        default=default, metadata={"label": label, "hint": hint, "read": read, "choices": choices}
    )


def _choice(choices: tuple[str, ...], label: str, hint: str) -> Any:
    return _setting(
        choices[0], label, hint, lambda v, a: scalars.read_choice(v, a, choices), choices
    )


def _switch(default: bool, label: str, hint: str) -> Any:
    return _setting(default, label, hint, scalars.read_switch, ("yes", "no"))


def _rows(default: float, label: str, hint: str) -> Any:
    return _setting(default, label, f"In rows. {hint}", read_half_life)


def _count(value: Any, argument: str) -> int:
    return scalars.read_count(value, argument, 0, 10_000)


def _from_zero(value: Any, argument: str) -> float:
    return scalars.read_positive(value, argument, zero_allowed=True)


def _share(value: Any, argument: str) -> float:
    share = _from_zero(value, argument)
    if share > 1:
        raise InputError(f"{argument} is {share:g}. Give a share from 0 to 1.")
    return share


def _names(value: Any, argument: str) -> tuple[str, ...]:
    parts = re.split("[,;]", value) if isinstance(value, str) else value
    if not hasattr(parts, "__iter__"):
        raise InputError(f'{argument} is {value}. Give names, such as "size, momentum", or "none".')
    return tuple(
        name for name in (str(p).strip() for p in parts) if name.lower() not in ("", "none")
    )


def _bounds(value: Any, argument: str) -> tuple[tuple[str, float, float], ...]:
    if isinstance(value, Mapping):
        parts = [(name, *pair) for name, pair in value.items()]
    else:
        parts = [tuple(part.split(":")) for part in str(value).split(";") if part.strip()]
    if any(len(part) != 3 for part in parts):
        raise InputError(
            f'{argument} is "{value}". Write each as name:least:most, such as "yield:0:0.1".'
        )
    bounds = tuple(
        (str(name).strip(), scalars.read_number(low, argument), scalars.read_number(high, argument))
        for name, low, high in parts
    )
    for name, low, high in bounds:
        if low >= high:
            raise InputError(f"{argument}: for {name}, {low:g} is not below {high:g}. Swap them.")
    return bounds


@dataclass(frozen=True)
class Settings:
    """The defaults are those of the preset "default" for daily data."""

    kind: str | None = _setting(
        None,
        "Kind",
        "Blank for the best that the data allow.",
        lambda v, a: scalars.read_choice(v, a, KINDS),
        KINDS,
    )
    preset: str = _choice(
        PRESETS, "Preset", "The japan presets are the papers' recipes, without our adjustments."
    )
    styles: tuple[str, ...] | None = _setting(
        None,
        "Styles",
        'Such as "size, beta, momentum", or "none". Blank for all that the data allow.',
        _names,
    )
    robust: bool = _switch(True, "Robust regression", "Huber's weights limit the pull of outliers.")
    market: str = _choice(
        ("intercept", "beta"), "Market exposure", "1 for every asset, or its historical beta."
    )
    countries: str = _choice(
        ("dummies", "betas"),
        "Country exposure",
        "As given, or times the asset's beta to its country.",
    )
    regression: str = _choice(
        ("joint", "staged"),
        "Regression",
        "Staged fits the market, industries, countries and styles in turn.",
    )
    refresh: str = _choice(
        ("monthly", "weekly", "daily"),
        "Exposures renewed",
        "How often the history's styles are recomputed.",
    )
    thin: float = _setting(
        6.0,
        "Thin below",
        "Effective assets in an industry or country. 0 for no correction.",
        _from_zero,
    )
    winsorise: str = _choice(
        ("mad", "deviations", "none"),
        "Winsorise styles by",
        "A MAD is scaled to a normal deviation.",
    )
    winsorise_at: float = _setting(
        4.0, "Winsorise styles at", "MADs or deviations from the centre.", scalars.read_positive
    )
    bounds: tuple[tuple[str, float, float], ...] = _setting(
        (), "Bounds on descriptors", 'Such as "yield:0:0.1; leverage:0:10".', _bounds
    )
    method: str = _choice(
        METHODS,
        "Statistical method",
        "Scaled asymptotic or plain principal components, or maximum likelihood.",
    )
    hybrid: str = _choice(
        ("blend", "residuals"),
        "Hybrid method",
        "Blend two models, or search the fundamental residuals as the handbook does.",
    )
    fundamental_share: float = _setting(
        0.15, "Fundamental share", "The fundamental model's weight in a blend.", _share
    )
    factors: int | None = _setting(
        None, "Statistical factors", "Blank for as many as hold up out of sample.", _count
    )
    window: int = _setting(
        0,
        "Statistical window",
        "Equally weighted rows. 0 weighs them by the correlation half-life.",
        _count,
    )
    variance_half_life: float = _rows(21.0, "Variance half-life", "For factor variances.")
    correlation_half_life: float = _rows(
        200.0, "Correlation half-life", "For correlations and statistical exposures."
    )
    specific_half_life: float = _rows(42.0, "Specific half-life", "For specific variances.")
    lags: int = _setting(
        5,
        "Lags",
        "Rows of serial correlation in factor returns.",
        lambda v, a: scalars.read_count(v, a, 0, 250),
    )
    specific_limit: float = _setting(
        8.0,
        "Winsorise specific returns at",
        "MADs, scaled to normal deviations.",
        scalars.read_positive,
    )
    specific_ceiling: float = _setting(
        2.0,
        "Most specific risk",
        "A year. Higher estimates are truncated and reported.",
        scalars.read_positive,
    )
    floor: float = _setting(
        0.0,
        "Spectral floor",
        "The least annual volatility of any blend of factors.",
        read_volatility,
    )
    day_scaling: bool = _switch(
        True, "Scale days", "Divide each row by the market's volatility before taking correlations."
    )
    asset_scaling: float = _setting(
        0.5,
        "Scale assets",
        "How far statistical exposures follow each asset's recent volatility, from 0 to 1.",
        _share,
    )
    cross_validate: bool = _switch(
        True, "Cross-validate", "Take eigenvalues from rows that did not choose them."
    )
    leverage: bool = _switch(
        True, "Correct for leverage", "Give back the specific risk that the factors absorbed."
    )
    long_share: float = _setting(
        0.2, "Long-run share", "Of each variance, from twice the correlation half-life.", _share
    )
    regime_half_life: float = _setting(
        250.0,
        "Regime half-life",
        "In rows: scale factor variances by their recent bias. 0 for none.",
        _from_zero,
    )
    specific_regime_half_life: float = _setting(
        0.0, "Specific regime half-life", "The same for specific variances.", _from_zero
    )
    specific_shrinkage: float = _setting(
        0.1, "Specific shrinkage", "Toward assets of like size, from 0 to 1.", _share
    )
    beta_shrinkage: float = _setting(
        0.0, "Beta shrinkage", "Toward the mean beta, from 0 to 1.", _share
    )
    beta_drift: float = _setting(
        0.1, "Beta drift", "The share of market variance that no hedge removes.", _share
    )
    synchronise: bool = _switch(
        True, "Synchronise markets", "For daily data from several countries."
    )
    composite: str = _choice(
        COMPOSITES, "Composite covariance", "How the currency block joins the other factors."
    )
    bias_tests: bool = _switch(
        False, "Bias tests", "Walk forward over the last five years. FORECAST_TRUST needs them."
    )


FIELDS = {entry.name: entry.metadata for entry in fields(Settings)}
_UNADJUSTED: dict[str, Any] = {
    "hybrid": "residuals",
    "day_scaling": False,
    "asset_scaling": 0.0,
    "cross_validate": False,
    "leverage": False,
    "long_share": 0.0,
    "regime_half_life": 0.0,
    "specific_shrinkage": 0.0,
    "beta_drift": 0.0,
}
# With weekly or monthly rows, the same span of time would hold too few of them.
_LEAST_ROWS = {"variance_half_life": 12, "specific_half_life": 18, "correlation_half_life": 48}


def read_settings(given: Mapping[str, Any], rows_a_year: float) -> Settings:
    """The preset, fitted to the data's frequency, under the given settings that are not None."""
    for name in given.keys() - FIELDS.keys():
        close = difflib.get_close_matches(name, FIELDS, n=1)
        hint = f'Is "{close[0]}" meant?' if close else "docs/models.md lists them."
        raise InputError(f'A model has no setting "{name}". {hint}')
    own = {
        name: FIELDS[name]["read"](value, name)
        for name, value in given.items()
        if value is not None
    }
    settings, share = Settings(), min(rows_a_year / 252, 1.0)
    if speeds := JAPAN.get(own.get("preset", "")):
        settings = replace(
            settings,
            variance_half_life=speeds.variance,
            specific_half_life=speeds.variance,
            correlation_half_life=speeds.correlation,
            lags=speeds.lags,
            window=max(round(250 * share), 60),
            **_UNADJUSTED,
        )
    fitted: dict[str, Any] = {
        name: float(max(getattr(settings, name) * share, least))
        for name, least in _LEAST_ROWS.items()
    }
    fitted["regime_half_life"] = settings.regime_half_life and max(
        settings.regime_half_life * share, 48.0
    )
    fitted["lags"] = int(settings.lags * share)
    return replace(settings, **fitted | own)
