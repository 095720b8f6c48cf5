"""A model's settings, from keywords, the command line or cells."""

import difflib
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from xlrisk.errors import InputError
from xlrisk.inputs.cells import scalars
from xlrisk.inputs.checks.units import read_half_life, read_volatility
from xlrisk.model.factors import GROUPS
from xlrisk.model.settings import FIELDS, Settings, Takes, preset_settings


def read_settings(given: Mapping[str, Any], rows_a_year: float) -> Settings:
    """The preset, fitted to the data's frequency, under the given settings that are not None."""
    for name in given.keys() - FIELDS.keys():
        close = difflib.get_close_matches(name, FIELDS, n=1)
        hint = f'Is "{close[0]}" meant?' if close else "docs/models.md lists them."
        raise InputError(f'A model has no setting "{name}". {hint}')
    chosen = {name: _read(value, name) for name, value in given.items() if value is not None}
    return replace(preset_settings(chosen.get("preset", "default"), rows_a_year), **chosen)


def _read(value: Any, name: str) -> Any:
    about = FIELDS[name]
    readers: dict[Takes, Callable[[Any, str], Any]] = {
        Takes.CHOICE: partial(scalars.read_choice, choices=about["choices"]),
        Takes.SWITCH: scalars.read_switch,
        Takes.COUNT: partial(scalars.read_count, least=0, most=10_000),
        Takes.LAGS: _lags,
        Takes.LAGS_BY_GROUP: _lags_by_group,
        Takes.HALF_LIFE: read_half_life,
        Takes.POSITIVE: scalars.read_positive,
        Takes.FROM_ZERO: partial(scalars.read_positive, zero_allowed=True),
        Takes.SHARE: _share,
        Takes.VOLATILITY: read_volatility,
        Takes.NAMES: _names,
        Takes.BOUNDS: _bounds,
    }
    return readers[about["takes"]](value, name)


def _lags(value: Any, argument: str) -> int:
    return scalars.read_count(value, argument, least=0, most=250)


def _lags_by_group(value: Any, argument: str) -> tuple[tuple[str, int], ...]:
    written = (part.split(":") for part in re.split("[,;]", str(value)) if part.strip())
    parts = list(value.items() if isinstance(value, Mapping) else written)
    if any(len(part) != 2 for part in parts):
        raise InputError(
            f'{argument} is "{value}". Write each as group:lags, such as "industry:5".'
        )
    groups = tuple(group.lower() for group in GROUPS)
    chosen = {
        scalars.read_choice(group, f"A group in {argument}", groups): _lags(lags, argument)
        for group, lags in parts
    }
    if len(chosen) < len(parts):
        raise InputError(f'{argument} is "{value}", which names a group twice. Keep one.')
    return tuple(sorted((group.capitalize(), lags) for group, lags in chosen.items()))


def _share(value: Any, argument: str) -> float:
    share = scalars.read_positive(value, argument, zero_allowed=True)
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
