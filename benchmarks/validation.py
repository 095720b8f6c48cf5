"""The validation's speed, and how it grows with size: python benchmarks/validation.py"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
from timing import finish, report, side_by_side

import xlrisk
from xlrisk.templates import registry
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.form import Filled, frame_rows

DATA = Path(__file__).parents[2] / "shared" / "data" / "us_equities"
ESTIMATORS = ("japan-short", "japan-long", "japan-no-lags", "ewma 30")
ROOT, FIRST_RELEASE = Path(__file__).parents[1], "678abe8"
# Prints the processor's seconds. The folder that it runs in decides which xlrisk it imports.
WALK = """
import time, pandas, xlrisk
prices = pandas.read_csv({path!r}, index_col=0, parse_dates=True)
xlrisk.build_model(prices=prices[:300])
start = time.process_time()
xlrisk.walk_forward_model([0.05] * 20 + [0] * 20, prices=prices, **{more})
print(time.process_time() - start)
"""


def growth(
    what: str, large: Callable[[], object], small: Callable[[], object], rounds: int
) -> None:
    slow, quick = side_by_side(large, small, rounds)
    report(what, f"{slow:.2f} s against {quick:.2f} s", slow / quick, at_most=10)


def write_report(table: pd.DataFrame) -> bytes:
    template = registry.find("validation")
    sheets = dict.fromkeys(template.form.sheets, ()) | {"Returns": frame_rows(table)}
    return xlsx.to_bytes(template.report(Filled(template.form.defaults, sheets), lambda _: None))


def daily_var(prices: pd.DataFrame) -> None:
    """Beside the first release's walk, which had no VaR and renewed its forecast weekly."""
    with tempfile.TemporaryDirectory() as folder:
        archive, path = Path(folder, "old.zip"), str(Path(folder, "prices.csv"))
        subprocess.run(
            ["git", "archive", "-o", archive, FIRST_RELEASE, "xlrisk"], cwd=ROOT, check=True
        )
        ZipFile(archive).extractall(folder)
        prices.loc["2003":].dropna(axis=1).iloc[:, :40].to_csv(path)
        ours, old = (
            float(
                subprocess.check_output(
                    [sys.executable, "-Wignore", "-c", WALK.format(path=path, more=more)], cwd=place
                )
            )
            for place, more in ((ROOT, {"confidence": 0.99}), (folder, {}))
        )
    what = "Daily VaR of 40 assets over 18 years, over the first release's weekly walk"
    report(what, f"{ours:.1f} s against {old:.1f} s", ours / old, at_most=1)


def main() -> None:
    warnings.simplefilter("ignore", xlrisk.InputWarning)
    prices, caps = (xlrisk.read_table(DATA / name) for name in ("prices.csv.gz", "market_caps.csv"))
    daily_var(prices)
    test = partial(xlrisk.discrimination_test, prices, market_caps=caps)
    growth(
        "Discrimination, 5,000 portfolios over 500",
        partial(test, portfolios=5000),
        partial(test, portfolios=500),
        3,
    )

    held = prices.dropna(axis=1).iloc[-5253:, :30]
    walk = partial(xlrisk.walk_forward, weights=[1 / 30] * 30)
    growth(
        "Walk-forward, 5,000 days over 500", partial(walk, held), partial(walk, held.iloc[:753]), 5
    )
    runs = {name: walk(held, estimator=name) for name in ESTIMATORS}
    table = pd.DataFrame(
        {"Return": runs["japan-short"].Return} | {n: run.Forecast for n, run in runs.items()}
    )
    assert table.shape == (5000, 5)
    growth(
        "Client report on 4 models, 5,000 days over 500",
        partial(write_report, table),
        partial(write_report, table[:500]),
        3,
    )


if __name__ == "__main__":
    main()
    finish()
