"""A vendor's factor model: its three tables, wide or long, matched by name and put in decimals."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, collect_warnings, some_of, warn
from xlrisk.inputs.cells.dates import read_dates
from xlrisk.inputs.cells.grid import Grid, is_blank, read_grid
from xlrisk.inputs.cells.labels import is_default_index, labels_in, names_or_numbers
from xlrisk.inputs.cells.matrices import read_covariance
from xlrisk.inputs.cells.numbers import DecimalMark
from xlrisk.inputs.cells.vectors import read_vector
from xlrisk.inputs.model_units import in_decimals
from xlrisk.names import label_key, label_text, positions_in

_DATE = re.compile(r"((data|model|as.?of).?)?date|as.?of")
_DESCRIPTION = re.compile(r"((asset|security|company|issuer).?)?(name|description)|company|issuer")
_OWN_RISK = re.compile(r"(spec|idio|resid).*(risk|vol|var)|(vol|var|std|dev).*(spec|idio|resid)")
_NO_OWN_RISK = re.compile(r"ret(urn)?s?\W*$|^total")


@dataclass(frozen=True)
class ModelTables:
    exposures: pd.DataFrame  # asset x factor
    factor_covariance: Floats
    specific_risk: Floats
    as_of: pd.Timestamp | None  # if the tables have a column of dates


def read_model_tables(
    exposures: Any,
    factor_covariance: Any,
    specific_risk: Any,
    unit: str | None = None,
    decimal: DecimalMark | None = None,
) -> ModelTables:
    given = {
        "exposures": exposures,
        "factor_covariance": factor_covariance,
        "specific_risk": specific_risk,
    }
    grids, dates = zip(
        *(
            _latest(read_grid(_rows(value), name, decimal).trimmed())
            for name, value in given.items()
        ),
        strict=True,
    )
    stated = sorted({date for date in dates if date is not None})
    if len(stated) > 1:
        raise InputError(
            f"The tables end on different dates: {some_of(f'{day:%Y-%m-%d}' for day in stated)}. "
            "Give all three for one date."
        )
    factors, covariance = _covariance(grids[1])
    grids = (_without_descriptions(grids[0], 3), grids[1], _without_descriptions(grids[2], 2))
    table = _exposures(grids[0], factors, len(covariance))
    table = _on_factors(table, factors, len(covariance), _is_long(grids[0]))
    assets, specific, heading = _specific(grids[2], table.index)
    return ModelTables(
        *in_decimals(table.set_axis(assets), covariance, specific, heading, unit),
        stated[0] if stated else None,
    )


def _rows(value: Any) -> Any:
    if isinstance(value, Mapping):
        value = pd.Series(value, dtype=object)
    if isinstance(value, pd.Series):
        value = value.to_frame(value.name or "Value")
    if not isinstance(value, pd.DataFrame):
        return value
    has_top = not is_default_index(value.columns)
    if has_top and is_default_index(value.index) and value.columns[-1] == 0:
        value = value.rename(columns={0: "Value"})  # as stack().reset_index() leaves it
    if is_default_index(value.index):
        return [*[list(value.columns)] * has_top, *value.to_numpy(object).tolist()]
    keys = value.index.to_frame().to_numpy(object).tolist()
    body = zip(keys, value.to_numpy(object).tolist(), strict=True)
    corner = [name or "Name" for name in value.index.names]
    return [*[[*corner, *value.columns]] * has_top, *([*key, *row] for key, row in body)]


def _latest(grid: Grid) -> tuple[Grid, pd.Timestamp | None]:
    """Without titles above, notes below or a column of dates, of which the last one's rows stay."""
    wide = np.flatnonzero(grid.filled.sum(axis=1) > 1)
    if len(wide) > 1:
        end = len(grid.rows)
        while end > wide[-1] + 1 and " " in str(grid.cell(end - 1, 0)).strip():
            end -= 1  # a lone word may be an asset that lacks its numbers
        start = wide[0] - (wide[0] > 0 and not grid.filled[wide[0] - 1, 0])
        grid = grid[start:end, :].trimmed()
    dated = [at for at, cell in enumerate(grid.row_cells(0)) if _DATE.fullmatch(label_key(cell))]
    if not dated or grid.shape[0] < 2 or grid.shape[1] < 3:
        return grid, None
    dates = read_dates(grid[1:, dated[:1]])
    rows = np.append(True, dates == dates.max())
    return grid[rows, np.arange(grid.shape[1]) != dated[0]], dates.max()


def _without_descriptions(grid: Grid, least_width: int) -> Grid:
    """A column of companies' names, beside their codes."""
    if grid.shape[1] <= least_width or grid.shape[0] < 2:
        return grid
    is_named = [bool(_DESCRIPTION.fullmatch(label_key(cell))) for cell in grid.row_cells(0)]
    is_text = grid.words[1:].mean(axis=0) > 0.5
    return grid[:, ~(is_named & is_text) | (np.arange(grid.shape[1]) == 0)]


def _is_long(grid: Grid) -> bool:
    """Two columns of names, and one of numbers. Factors may be numbered, under headings."""
    if grid.shape[1] != 3 or grid.shape[0] < 2:
        return False
    if grid.words[1:, 1].all():
        return True
    first = grid.numbers[1:, 0]
    is_named = grid.words[1:, 0].all() or (first.min() >= 0 and first.max() > 1)
    repeats = len(set(grid.column_cells(0))) < 0.75 * grid.shape[0]
    is_whole = (np.nan_to_num(grid.numbers[1:, :2]) % 1 == 0).all()
    return bool(grid.words[0].all() and is_named and repeats and is_whole)


def _pairs(grid: Grid) -> tuple[pd.Index, pd.Index, np.ndarray, np.ndarray, Floats]:
    """A long table's two lists of names, each row's places in them, and its number."""
    body = grid[int(grid.words[0, 2]) :, :]
    names, places = [], []
    for column in (0, 1):
        cells = body.column_cells(column)
        for row in (at for at, cell in enumerate(cells) if is_blank(cell)):
            body.refuse(row, column, "there is a number here without a name. Name it or remove it.")
        codes, _ = pd.factorize(pd.Index([label_key(cell) for cell in cells]))
        firsts = np.unique(codes, return_index=True)[1]
        names.append(pd.Index([label_text(cells[at]) for at in firsts]))
        places.append(codes)
    for row in np.flatnonzero(pd.Index(places[0] * len(names[1]) + places[1]).duplicated())[:1]:
        pair = f"{names[0][places[0][row]]} with {names[1][places[1][row]]}"
        body.refuse(row, 0, f"{pair} appears a second time. Keep one.")
    return names[0], names[1], places[0], places[1], body[:, 2:].numbers_only()[:, 0]


def _exposures(grid: Grid, named: pd.Index | None, factor_count: int) -> pd.DataFrame:
    """A long table leaves out the zeros, as vendors' files do. A wide one may lack names."""
    if _is_long(grid):
        assets, factors, rows, columns, numbers = _pairs(grid)
        values = np.zeros((len(assets), len(factors)))
        values[rows, columns] = numbers
        return pd.DataFrame(values, assets, factors)
    is_numbered = named is not None and (positions_in(grid.row_cells(0)[1:], named) >= 0).all()
    is_numbered = is_numbered and grid.shape[1] > 2 and np.isnan(grid.numbers[0, 0])
    top = int(grid.shape[0] > 1 and (grid.words[0, -1] or is_numbered))
    codes = grid.numbers[top:, 0]
    are_codes = (codes % 1 == 0).all() and len(set(codes)) == len(codes)  # such as 7203
    side = int(
        grid.words[top:, 0].any()
        or (are_codes and (grid.shape[1] > factor_count or not grid.filled[0, 0]))
    )
    return pd.DataFrame(
        grid[top:, side:].numbers_only(),
        labels_in(grid[top:, :1]) if side else None,
        labels_in(grid[:1, side:].transpose()) if top else None,
    )


def _covariance(grid: Grid) -> tuple[pd.Index | None, Floats]:
    if _is_long(grid):
        first, second, rows, columns, numbers = _pairs(grid)
        names = first.append(second[positions_in(second, first) < 0])
        values = np.full((len(names), len(names)), np.nan)
        values[rows, positions_in(second, names)[columns]] = numbers
        for row, column in np.argwhere(np.isnan(values) & np.isnan(values.T))[:1]:
            raise InputError(
                f"factor_covariance has no row for {names[row]} with {names[column]}, and a blank "
                "is never zero. Add it."
            )
        square: Any = pd.DataFrame(values, names, names)
    else:
        cells = np.array([grid.row_cells(row) for row in range(grid.shape[0])], dtype=object)
        is_number = ~np.isnan(grid.numbers)
        cells[is_number] = grid.numbers[is_number]
        square = cells.tolist()
        if grid.shape == (2, 2) and grid.words[0, 1] and grid.words[1, 0]:
            square = pd.DataFrame(grid[1:, 1:].numbers_only(), [cells[1, 0]], [cells[0, 1]])
    with collect_warnings():  # the units are judged later, beside the other tables
        matrix = read_covariance(square, "factor_covariance")
    if len(matrix) > 1 and (matrix.values.diagonal() == 1).all():
        raise InputError(
            "factor_covariance has ones on its diagonal, so it holds correlations. Multiply each "
            "entry by the two factors' volatilities."
        )
    if not matrix.rounded:
        return matrix.labels, matrix.values
    warn(
        "factor_covariance looks rounded for print, and was moved to the nearest valid matrix. "
        "Closely hedged portfolios need the unrounded numbers."
    )
    sizes, blends = np.linalg.eigh(matrix.values)
    return matrix.labels, (blends * np.maximum(sizes, 0.0)) @ blends.T


def _on_factors(
    table: pd.DataFrame, factors: pd.Index | None, count: int, is_long: bool
) -> pd.DataFrame:
    """With the covariance's factors, in its order. By position, if either lacks their names."""
    if factors is None or is_default_index(table.columns):
        if is_long or table.shape[1] != count:
            raise InputError(
                f"exposures has {table.shape[1]} factors and factor_covariance {count}, and they "
                "can only be matched by name. Select the factors' names in both."
            )
        if factors is None and not is_default_index(table.columns):
            return table
        return table.set_axis(names_or_numbers(factors, count, "Factor"), axis=1)
    places = positions_in(table.columns, factors)
    if (places < 0).all() and (positions_in(table.index, factors) >= 0).all():
        return _on_factors(table.T, factors, count, is_long)
    if (places < 0).any():
        raise InputError(
            f"exposures has {some_of(table.columns[places < 0])}, which factor_covariance lacks. It "
            f"has {some_of(factors, 8)}. Give both the same names."
        )
    if not is_long and len(places) < len(factors):
        unused = factors.delete(places)
        warn(f"exposures has no column for {some_of(unused)}, so no asset is exposed to that.")
    values = np.zeros((len(table), len(factors)))
    values[:, places] = table.to_numpy()
    return pd.DataFrame(values, table.index, factors)


def _specific(grid: Grid, assets: pd.Index) -> tuple[pd.Index, Floats, str]:
    """The assets, their risks, and the heading of those."""
    if grid.shape[1] > 2 and grid.shape[0] > 2:
        headings = [label_key(cell) for cell in grid.row_cells(0)]
        starts = ("spec", "idio", "resid", "srisk")
        chosen = [at for at, text in enumerate(headings) if at and text.startswith(starts)]
        chosen = [at for at in chosen if not _NO_OWN_RISK.search(headings[at])] or chosen
        grid = grid[:, [0, *chosen]] if len(chosen) == 1 else grid
    cells = np.array([grid.row_cells(row) for row in range(grid.shape[0])], dtype=object)
    if grid.shape[1] == 2 and grid.shape[0] > 2:  # with the decimal mark as it was settled
        is_number = ~np.isnan(grid.numbers[:, 1])
        cells[is_number, 1] = grid.numbers[is_number, 1]
    vector = read_vector(cells.tolist(), "specific_risk")
    if vector.labels is None or is_default_index(assets):
        values = vector.on(None, len(assets), "exposures")
        names = vector.labels if is_default_index(assets) else assets
        assets = pd.Index(names_or_numbers(names, len(values), "Asset"))
    else:
        values = vector.values[_places(assets, vector.labels)]
    heading = label_key(vector.heading[-1]) if vector.heading else ""
    if _NO_OWN_RISK.search(heading) and not _OWN_RISK.search(heading):
        raise InputError(
            f'specific_risk is headed "{vector.heading[-1]}". Give each asset\'s specific volatility, '
            'under "Specific risk".'
        )
    if (values < 0).any():
        raise InputError(
            f"specific_risk is negative for {some_of(assets[values < 0])}. Correct it."
        )
    return assets, values, heading


def _places(assets: pd.Index, listed: pd.Index) -> Ints:
    places = positions_in(assets, listed)
    if (places < 0).any():
        raise InputError(
            f"specific_risk has no row for {some_of(assets[places < 0])}, and a blank is never "
            "zero. Add them, or remove them from exposures."
        )
    if len(listed) > len(assets):
        warn(f"{some_of(listed.delete(places))} has no exposures, so the model leaves it out.")
    return places
