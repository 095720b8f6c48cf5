"""The table that describes assets: industry, country, currency and the like, one row an asset."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.errors import InputError, some_of
from xlrisk.inputs import vocabulary
from xlrisk.inputs.cells.grid import ERROR_TEXT, is_blank, read_grid
from xlrisk.inputs.cells.labels import is_default_index, unique_labels
from xlrisk.inputs.cells.numbers import is_missing, parse_number
from xlrisk.names import label_key, label_text, positions_in

COLUMNS = ("industry", "country", "currency", "market", "home", "estimation")
ALIASES = "aliases"  # an asset's other identifiers, one a line
_NAME_HEADINGS = ("asset", "ticker", "symbol", "id", "code", "isin", "security")
_OTHER_WORDS = {"sector": "industry", "ccy": "currency", "underlying": "home"}
_SHARE = re.compile(r"(.+?)\s*[:=]\s*(-?[\d.,]+\s*%?)")


def read_assets(value: Any, priced: pd.Index, argument: str = "assets") -> pd.DataFrame:
    """Texts, with "" for a blank, under ALIASES and those of COLUMNS that the table has.

    Of several columns of identifiers, the one that has most of the `priced` assets names the rows.
    """
    if isinstance(value, pd.Series):
        value = value.to_frame(value.name or "industry")
    frame = pd.DataFrame(value) if isinstance(value, Mapping) else value
    if not isinstance(frame, pd.DataFrame):
        frame = _table_in(frame, argument)
    keys = [label_key(heading) for heading in frame.columns]
    keys = [_OTHER_WORDS[k] if _OTHER_WORDS.get(k, k) not in keys else k for k in keys]
    named = [
        at for at, key in enumerate(keys) if key not in COLUMNS and vocabulary.role(key, "names")
    ]
    if not set(keys) & set(COLUMNS) and len(named) <= is_default_index(frame.index):
        raise InputError(
            f"{argument} has the columns {some_of(frame.columns, 8)}, but none of "
            f"{some_of(COLUMNS, 8)}. Head a column with one of these."
        )
    names = frame.index
    if is_default_index(names):
        headed = [keys.index(key) for key in _NAME_HEADINGS if key in keys]
        if not headed and keys[0] in COLUMNS:
            raise InputError(
                f'{argument} has no column of names. Put it first, or head it "Asset".'
            )
        candidates = [frame.iloc[:, at] for at in [*(headed or [0]), *named]]
        names = max(candidates, key=lambda column: (positions_in(priced, column) >= 0).sum())
    names = names.tolist()
    if any(map(is_blank, names)):
        raise InputError(f"{argument} has a row without an asset's name. Name it or remove it.")
    index = unique_labels(map(label_text, names), argument)
    columns = {}
    for key in filter(keys.__contains__, COLUMNS):
        if keys.count(key) > 1:
            raise InputError(f'{argument} has two columns headed "{key}". Keep one.')
        cells = frame.iloc[:, keys.index(key)].tolist()
        words = {cell: _text(cell) for cell in {cell for cell in cells if isinstance(cell, str)}}
        columns[key] = [words[cell] if isinstance(cell, str) else _text(cell) for cell in cells]
        for name, text in zip(index.tolist(), columns[key], strict=True):
            if ERROR_TEXT.match(text):
                raise InputError(
                    f"{argument}: the {key} of {name} is the error {text}, which is never data. "
                    "Correct it, or clear it if it is not known."
                )
    others = frame.iloc[:, named].to_numpy().tolist()
    columns[ALIASES] = [
        "\n".join(text for text in map(_text, row) if text not in ("", name))
        for name, row in zip(index.tolist(), others, strict=True)
    ]
    return pd.DataFrame(columns, index, dtype=object)


def read_shares(cells: pd.Series, what: str) -> tuple[list[str], Floats]:
    """Classes and each asset's share in them, from "Banks" or "US: 60%; Japan: 40%"."""
    distinct = cells.drop_duplicates()
    parsed = {text: _shares_in(text, f"The {what} of {asset}") for asset, text in distinct.items()}
    spellings: dict[str, str] = {}
    for name in (name for parts in parsed.values() for name, _ in parts):
        spellings.setdefault(label_key(name), name)
    keys = sorted(spellings)
    places = {key: place for place, key in enumerate(keys)}
    shares = np.zeros((len(parsed), len(keys)))
    for row, parts in enumerate(parsed.values()):
        for name, share in parts:
            shares[row, places[label_key(name)]] += share
    return [spellings[key] for key in keys], shares[pd.Index(distinct).get_indexer(cells)]


def _shares_in(text: str, place: str) -> list[tuple[str, float]]:
    matches = [_SHARE.fullmatch(part.strip()) for part in text.split(";")]
    if not all(matches):
        if any(matches):
            raise InputError(f'{place} is "{text}". Give each part a share: "US: 60%; Japan: 40%".')
        return [(text, 1.0)] if text else []
    shares = [(m[1], parse_number(m[2].replace(",", "."), ".") or 0.0) for m in matches if m]
    total = sum(share for _, share in shares)
    if abs(total - 1) > 0.011 or min(share for _, share in shares) < 0:
        raise InputError(
            f'{place} is "{text}", which sums to {total:.0%}. Give shares that sum to 100%.'
        )
    return [(name, share / total) for name, share in shares]


def _text(cell: Any) -> str:
    # "NA" may be North America or Namibia.
    missing = isinstance(cell, str) and cell.strip() != "NA" and is_missing(cell)
    return "" if is_blank(cell) or missing else label_text(cell)


def _table_in(cells: Any, argument: str) -> pd.DataFrame:
    """Titles above the headings and notes below the assets are left out."""
    grid = read_grid(cells, argument, ".").trimmed()
    rows = [grid.row_cells(row) for row in range(grid.shape[0])]
    known = {*COLUMNS, *_OTHER_WORDS, "isin", "cusip", "sedol"}
    top = next((at for at, row in enumerate(rows) if known & {*map(label_key, row[1:])}), 0)
    headings = ["" if is_blank(cell) else label_text(cell) for cell in rows[top]]
    body = [row for row in rows[top + 1 :] if not all(map(is_blank, row[1:]))]
    if not body:
        raise InputError(
            f"{argument} describes no asset. It needs a row of headings, such as Asset and "
            "Industry, and then one row an asset."
        )
    return pd.DataFrame(body, columns=headings, dtype=object)
