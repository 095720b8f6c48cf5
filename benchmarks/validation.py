"""How the validation's time grows at ten times the size: python benchmarks/validation.py"""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from timing import finish, report, side_by_side

import xlrisk
from xlrisk.templates import registry
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.form import Filled, frame_rows

DATA = Path(__file__).parents[2] / "shared" / "data" / "us_equities"
ESTIMATORS = ("japan-short", "japan-long", "japan-no-lags", "ewma 30")


def growth(
    what: str, large: Callable[[], object], small: Callable[[], object], rounds: int
) -> None:
    slow, quick = side_by_side(large, small, rounds)
    report(what, f"{slow:.2f} s against {quick:.2f} s", slow / quick, at_most=10)


def write_report(table: pd.DataFrame) -> bytes:
    template = registry.find("validation")
    sheets = dict.fromkeys(template.form.sheets, ()) | {"Returns": frame_rows(table)}
    return xlsx.to_bytes(template.report(Filled(template.form.defaults, sheets), lambda _: None))


def main() -> None:
    warnings.simplefilter("ignore", xlrisk.InputWarning)
    prices, caps = (xlrisk.read_table(DATA / name) for name in ("prices.csv.gz", "market_caps.csv"))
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
