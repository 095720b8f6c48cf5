"""A model's tables by name."""

import numpy as np
import pandas as pd

from xlrisk.analysis.three_tables import as_tables
from xlrisk.errors import InputError, some_of
from xlrisk.functions import track_record
from xlrisk.functions.risk_model import RiskModel
from xlrisk.functions.sources_of_risk import with_history
from xlrisk.results import day_text
from xlrisk.storage.tables import rows_of

_STORED = ("factors", "regression", "scree", "bias", "links", "link slopes", "data quality")
_OF_HISTORY = ("factor returns", "regression", "scree", *track_record.TABLES)
_EXPORTED = ("export exposures", "export factor covariance", "export specific risk")
NAMES = (
    "summary",
    "exposures",
    "factor covariance",
    "specific risk",
    "factor returns",
    "covariance",
    *_STORED,
    *(name for name in track_record.TABLES if name not in _STORED),
    "settings",
    *_EXPORTED,
)


def table(
    model: RiskModel, name: str, span: track_record.Span = track_record.WHOLE
) -> pd.DataFrame:
    if name in _OF_HISTORY:
        with_history(model, f'the table "{name}"')
    is_whole = span == track_record.WHOLE
    if name in track_record.TABLES and not (is_whole and name in _STORED):
        return track_record.TABLES[name](model, span)
    if not is_whole:
        raise InputError(
            f'The table "{name}" takes no start or finish. Those that do are '
            f"{some_of(track_record.TABLES, len(track_record.TABLES))}."
        )
    if name in _EXPORTED:
        return as_tables(model)[name.removeprefix("export ")]
    if name in _STORED:
        return _stored(model, name)
    frames = {
        "summary": lambda: _summary(model),
        "exposures": lambda: model.exposures.rename_axis("Asset"),
        "factor covariance": lambda: model.factor_covariance.rename_axis("Factor"),
        "specific risk": lambda: model.specific_risk.to_frame().rename_axis("Asset"),
        "factor returns": lambda: model.factor_returns.rename_axis("Date"),
        "covariance": model.covariance,
        "settings": lambda: _pairs(
            "Setting", {key: _text(value) for key, value in model.settings.items()}
        ),
    }
    return frames[name]()


def _stored(model: RiskModel, name: str) -> pd.DataFrame:
    if name == "bias":
        track_record.need_bias_tests(model)
    if name == "link slopes" and any(np.isnan(link.slope_used) for link in model.diagnostics.links):
        raise track_record.too_old(model)
    heading, *rows = rows_of(model, name)
    frame = pd.DataFrame(rows, columns=heading).set_index(heading[0])
    if name == "regression" and isinstance(model.factor_returns.index, pd.DatetimeIndex):
        frame.index = pd.DatetimeIndex(frame.index, name="Date")
    return frame


def _summary(model: RiskModel) -> pd.DataFrame:
    counts = model.factor_groups.value_counts()
    r_squared, adjusted_r_squared, _ = pd.DataFrame(model.diagnostics.regression_fit).mean()
    return _pairs(
        "Model",
        {
            "Handle": model.handle,
            "Kind": model.kind,
            "Preset": model.settings["preset"],
            "As of": day_text(model.as_of),
            "Base currency": model.base_currency or "That of the prices",
            "Assets": len(model.assets),
            "Factors": len(model.factor_groups),
            "By group": ", ".join(f"{counts[group]} {group.lower()}" for group in model.groups),
            "Mean R-squared": r_squared,
            "Mean adjusted R-squared": adjusted_r_squared,
            "Digest of the inputs": model.digest,
        },
    )


def _pairs(corner: str, values: dict[str, object]) -> pd.DataFrame:
    return pd.Series(values, dtype=object).to_frame("Value").rename_axis(corner)


def _text(value: object) -> object:
    if isinstance(value, list):
        return (
            "; ".join(":".join(map(str, v)) if isinstance(v, list) else v for v in value) or "none"
        )
    return "automatic" if value is None else value
