"""Every setting of a model, declared once for Python, the command line and the workbook."""

from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any

from xlrisk.covariance.two_speed import JAPAN, Speeds
from xlrisk.factors.currencies import COMPOSITES
from xlrisk.factors.statistical_methods import METHODS

KINDS = ("statistical", "fundamental", "hybrid")
PRESETS = ("default", *JAPAN)


class Takes(Enum):
    """The kinds of value. `inputs/market/settings.py` reads each."""

    CHOICE = auto()
    SWITCH = auto()
    COUNT = auto()
    LAGS = auto()
    HALF_LIFE = auto()
    POSITIVE = auto()
    FROM_ZERO = auto()
    SHARE = auto()
    VOLATILITY = auto()
    NAMES = auto()
    BOUNDS = auto()
    LAGS_BY_GROUP = auto()


def _setting(
    default: Any, label: str, hint: str, takes: Takes, choices: tuple[str, ...] = (), since: int = 1
) -> Any:
    """`since` is the first format of the model workbook to have it."""
    about = {"label": label, "hint": hint, "takes": takes, "choices": choices, "since": since}
    return field(default=default, metadata=about)


def _choice(choices: tuple[str, ...], label: str, hint: str) -> Any:
    return _setting(choices[0], label, hint, Takes.CHOICE, choices)


def _switch(default: bool, label: str, hint: str) -> Any:
    return _setting(default, label, hint, Takes.SWITCH, ("yes", "no"))


def _rows(default: float, label: str, hint: str) -> Any:
    return _setting(default, label, f"In rows. {hint}", Takes.HALF_LIFE)


@dataclass(frozen=True)
class Settings:
    """The defaults are those of the preset "default" for daily data."""

    kind: str | None = _setting(
        None,
        "Kind",
        "Blank for the best that the data allow.",
        Takes.CHOICE,
        KINDS,
    )
    preset: str = _choice(
        PRESETS, "Preset", "The japan presets are the papers' recipes, without our adjustments."
    )
    styles: tuple[str, ...] | None = _setting(
        None,
        "Styles",
        'Such as "size, beta, momentum", or "none". Blank for all that the data allow.',
        Takes.NAMES,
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
        Takes.FROM_ZERO,
    )
    winsorise: str = _choice(
        ("mad", "deviations", "none"),
        "Winsorise styles by",
        "A MAD is scaled to a normal deviation.",
    )
    winsorise_at: float = _setting(
        4.0, "Winsorise styles at", "MADs or deviations from the centre.", Takes.POSITIVE
    )
    bounds: tuple[tuple[str, float, float], ...] = _setting(
        (), "Bounds on descriptors", 'Such as "yield:0:0.1; leverage:0:10".', Takes.BOUNDS
    )
    method: str = _choice(
        tuple(METHODS),
        "Statistical method",
        "Scaled asymptotic or plain principal components, or maximum likelihood.",
    )
    hybrid: str = _choice(
        ("blend", "residuals"),
        "Hybrid method",
        "Blend two models, or search the fundamental residuals as the handbook does.",
    )
    fundamental_share: float = _setting(
        0.15, "Fundamental share", "The fundamental model's weight in a blend.", Takes.SHARE
    )
    factors: int | None = _setting(
        None, "Statistical factors", "Blank for as many as hold up out of sample.", Takes.COUNT
    )
    window: int = _setting(
        0,
        "Statistical window",
        "Equally weighted rows. 0 weighs them by the correlation half-life.",
        Takes.COUNT,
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
        Takes.LAGS,
    )
    specific_limit: float = _setting(
        8.0,
        "Winsorise specific returns at",
        "MADs, scaled to normal deviations.",
        Takes.POSITIVE,
    )
    specific_ceiling: float = _setting(
        2.0,
        "Most specific risk",
        "A year. Higher estimates are truncated and reported.",
        Takes.POSITIVE,
    )
    floor: float = _setting(
        0.0,
        "Spectral floor",
        "The least annual volatility of any blend of factors.",
        Takes.VOLATILITY,
    )
    day_scaling: bool = _switch(
        True, "Scale days", "Divide each row by the market's volatility before taking correlations."
    )
    asset_scaling: float = _setting(
        0.5,
        "Scale assets",
        "How far statistical exposures follow each asset's recent volatility, from 0 to 1.",
        Takes.SHARE,
    )
    cross_validate: bool = _switch(
        True, "Cross-validate", "Take eigenvalues from rows that did not choose them."
    )
    leverage: bool = _switch(
        True, "Correct for leverage", "Give back the specific risk that the factors absorbed."
    )
    long_share: float = _setting(
        0.2,
        "Long-run share",
        "Of each variance, from twice the correlation half-life.",
        Takes.SHARE,
    )
    regime_half_life: float = _setting(
        250.0,
        "Regime half-life",
        "In rows: scale factor variances by their recent bias. 0 for none.",
        Takes.FROM_ZERO,
    )
    specific_regime_half_life: float = _setting(
        0.0, "Specific regime half-life", "The same for specific variances.", Takes.FROM_ZERO
    )
    specific_shrinkage: float = _setting(
        0.1, "Specific shrinkage", "Toward assets of like size, from 0 to 1.", Takes.SHARE
    )
    beta_shrinkage: float = _setting(
        0.0, "Beta shrinkage", "Toward the mean beta, from 0 to 1.", Takes.SHARE
    )
    beta_drift: float = _setting(
        0.1,
        "Beta drift",
        "The chance that shares' betas are alike next month, as far as their specific risk allows.",
        Takes.SHARE,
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
    group_lags: tuple[tuple[str, int], ...] = _setting(
        (),
        "Lags by factor group",
        'Such as "industry:5; style:20". Other groups take Lags, and a pair its longer one.',
        Takes.LAGS_BY_GROUP,
        since=2,
    )
    link_slope: str = _setting(
        "one",
        "Slope of linked listings",
        "A receipt's specific return is its home's times 1, or times their cointegration's slope.",
        Takes.CHOICE,
        ("one", "estimated"),
        since=2,
    )

    def lags_of(self, group: str) -> int:
        return dict(self.group_lags).get(group, self.lags)

    @property
    def speeds(self) -> Speeds:
        return Speeds(self.variance_half_life, self.correlation_half_life, self.lags)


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


def preset_settings(preset: str, rows_a_year: float) -> Settings:
    """A preset's settings, fitted to the data's frequency."""
    settings, share = Settings(), min(rows_a_year / 252, 1.0)
    if speeds := JAPAN.get(preset):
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
    return replace(settings, preset=preset, **fitted)
