"""Reading files, beside pandas on the same files."""

import gzip
import resource
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import finish, report, seconds, side_by_side

import xlrisk


def prices(rows: int, assets: int) -> pd.DataFrame:
    """A fifth of the assets list late."""
    rng = np.random.default_rng(0)
    values = 50 * np.exp(rng.normal(0, 0.015, (rows, assets)).cumsum(axis=0))
    values[np.arange(rows)[:, None] < rng.integers(-4 * rows, rows, assets) // 2] = np.nan
    dates = pd.bdate_range("2000-01-03", periods=rows, name="Date")
    return pd.DataFrame(values.round(4), dates, [f"T{number:03d}" for number in range(assets)])


def compare(what: str, path: Path, peer: Callable[[], object], peer_name: str, most: float) -> None:
    for reader in (xlrisk.read_prices, xlrisk.read_table):
        ours, theirs = side_by_side(partial(reader, path), peer, 5)
        report(f"{what}, {reader.__name__} over {peer_name}", f"{ours:.2f} s", ours / theirs, most)


def refusal(folder: Path, peer: Callable[[], object]) -> None:
    """120 million cells, under a cap of 4 GB."""
    path, row = folder / "huge.csv.gz", b"2024-01-02" + b",123.45" * 11_999 + b"\n"
    block = gzip.compress(row * 100, 1)
    path.write_bytes(gzip.compress(b"Date" + b",T" * 11_999 + b"\n") + block * 100)
    command = [sys.executable, "-m", "xlrisk", "build", str(path)]
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (4 << 30, 4 << 30))

    def refuse() -> None:
        said = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap).stderr
        if "over the limit" not in said:
            raise SystemExit(f"The file was not refused by its size: {said}")

    taken = seconds(refuse)
    report(
        "Refusing 120 million cells, over read_csv of 2.7 million",
        f"{taken:.1f} s",
        taken / seconds(peer),
        44,
    )


def main() -> None:
    warnings.simplefilter("ignore", xlrisk.InputWarning)
    with tempfile.TemporaryDirectory() as name:
        wide, long, book = (Path(name) / file for file in ("wide.csv", "long.csv", "book.xlsx"))
        prices(5400, 500).to_csv(wide)
        prices(2520, 500).melt(
            ignore_index=False, var_name="Ticker", value_name="Close"
        ).dropna().to_csv(long)
        prices(1260, 500).to_excel(book, engine="xlsxwriter")

        def pivoted() -> pd.DataFrame:
            return pd.read_csv(long).pivot(index="Date", columns="Ticker", values="Close")

        read_wide = partial(pd.read_csv, wide, index_col=0)
        compare("Wide CSV, 5,400 x 500", wide, read_wide, "read_csv", 2)
        compare("Long CSV, 1.2 million rows", long, pivoted, "read_csv and pivot", 2.5)
        read_book = partial(pd.read_excel, book, index_col=0, engine="calamine")
        compare("xlsx, 1,260 x 500", book, read_book, "read_excel with calamine", 1.5)
        refusal(Path(name), read_wide)
    finish()


if __name__ == "__main__":
    main()
