"""The model file: a zip of one JSON header and numpy arrays. It never holds a pickle."""

import io
import json
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlrisk._version import __version__
from xlrisk.errors import InputError
from xlrisk.model.directory import Directory
from xlrisk.model.factor_model import FactorModel, Recent
from xlrisk.model.history import ReturnHistory
from xlrisk.portfolio.factored import Factored
from xlrisk.portfolio.links import Links
from xlrisk.saving import save
from xlrisk.storage import tables

FORMAT, SUFFIX = 2, ".xlrisk"
_HEADER = "model.json"
_HISTORY = [entry.name for entry in fields(ReturnHistory)]
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    NotImplementedError,
    RuntimeError,
)


def write(model: FactorModel, path: Path, overwrite: bool) -> None:
    risk, recent, dates = model.risk, model.recent, model.factor_returns.index
    dated = isinstance(dates, pd.DatetimeIndex)
    header = {
        "format": FORMAT,
        "version": __version__,
        "name": model.name,
        "suffix": model.suffix,
        "view": model.view,
        "settings": model.settings,
        "digest": model.digest,
        "periods_per_year": model.periods_per_year,
        "base_currency": model.base_currency,
        "assets": model.assets.tolist(),
        "factors": model.factor_groups.to_dict(),
        "dates": [day.isoformat() for day in dates] if dated else dates.tolist(),
        "tables": {name: rows for name in tables.TABLES if (rows := tables.rows_of(model, name))},
        "directory": vars(model.directory),
    }
    arrays = {
        "exposures": risk.exposures,
        "factor_covariance": risk.factor_covariance,
        "specific_variance": risk.residual_variances,
        "market_weights": model.market_weights,
        "factor_returns": model.factor_returns.to_numpy(),
        **tables.arrays_of(model.diagnostics),
        **{f"link_{name}": values for name, values in vars(risk.links).items()},
        **{f"recent_{name}": values for name, values in vars(recent).items()},
        **{f"history_{name}": getattr(model.history, name) for name in _HISTORY},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        # A ZipInfo has a fixed date, so the same model gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header), zipfile.ZIP_DEFLATED)
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
    save(path, content.getvalue(), overwrite)


def read(path: Path) -> FactorModel:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the file's name."
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["format"] > FORMAT:
                raise InputError(
                    f"{path.name} was written by xlrisk {header['version']}, which is newer than the "
                    f"installed {__version__}. Upgrade xlrisk."
                )
            arrays = {
                name.removesuffix(".npy"): np.load(
                    io.BytesIO(archive.read(name)), allow_pickle=False
                )
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        return _model(header, arrays)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path} is damaged, or is not an xlrisk model. Rebuild the model, or copy the file "
            "again from whoever built it."
        ) from None


def _model(header: dict[str, Any], arrays: dict[str, Any]) -> FactorModel:
    groups, dates = pd.Series(header["factors"], name="Group", dtype=object), header["dates"]
    links = Links(*(arrays[f"link_{name}"] for name in ("listings", "homes", "slopes", "gaps")))
    risk = Factored(
        arrays["exposures"], arrays["factor_covariance"], arrays["specific_variance"], links
    )
    market_weights = arrays.get("market_weights", np.zeros(0))
    if (
        len(market_weights) not in (0, len(header["assets"]))
        or risk.exposures.shape != (len(header["assets"]), len(groups))
        or not np.isfinite(risk.variances()).all()
    ):
        raise ValueError("the arrays do not fit the header")
    index = pd.DatetimeIndex(dates) if isinstance(dates[0], str) else pd.Index(dates)
    factor_returns = pd.DataFrame(arrays["factor_returns"], index, groups.index)
    return FactorModel(
        header["name"],
        header["settings"],
        header["digest"],
        header["periods_per_year"],
        pd.Index(header["assets"]),
        groups,
        factor_returns,
        header["base_currency"],
        risk,
        market_weights,
        Recent(
            *(
                arrays[f"recent_{name}"]
                for name in ("returns", "snapshot_of_row", "snapshots", "columns")
            )
        ),
        _history(arrays, factor_returns.loc[:, groups == "Currency"]),
        tables.findings_in(header["tables"]),
        tables.diagnostics_in(header["tables"], arrays),
        header["suffix"],
        header["view"],
        Directory(**header["directory"]) if header["format"] > 1 else Directory(),
    )


def _history(arrays: dict[str, Any], currency_returns: pd.DataFrame) -> ReturnHistory:
    if "history_returns" in arrays:
        return ReturnHistory(*(arrays[f"history_{name}"] for name in _HISTORY))
    # Format 1 kept only the last year.
    last_year = currency_returns.iloc[-len(arrays["recent_returns"]) :]
    return ReturnHistory.of(last_year.index, arrays["recent_returns"], last_year.to_numpy())
