"""Size limits, well above real use. They are checked before any work is done."""

from xlrisk.errors import InputError

MOST_CELLS = 100_000_000
MOST_MATRIX_ASSETS = 5_000
MOST_FILE_BYTES = 2_000_000_000
MOST_POSITIONS = 100_000


def check_cells(rows: int, columns: int, argument: str) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{argument}: {rows:,} rows by {columns:,} columns is over the limit of "
            f"{MOST_CELLS:,} cells. Select only the data."
        )


def check_matrix_assets(assets: int, argument: str) -> None:
    if assets > MOST_MATRIX_ASSETS:
        raise InputError(
            f"{argument}: {assets:,} assets is over the limit of {MOST_MATRIX_ASSETS:,} for an "
            "asset-by-asset matrix. Use fewer assets, or a factor model."
        )


def check_positions(rows: int, argument: str) -> None:
    if rows > MOST_POSITIONS:
        raise InputError(
            f"{argument}: {rows:,} rows is over the limit of {MOST_POSITIONS:,} for positions. "
            "Give one date's."
        )
