"""The speed of single formulas: python benchmarks/formulas.py"""

import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from pypfopt import EfficientFrontier
from timing import finish, report, side_by_side

import xlrisk
from xlrisk import udfs

ASSETS = 500
rng = np.random.default_rng(0)
loadings = rng.normal(0, 0.05, (ASSETS, 10)) + 0.15 * np.eye(10)[0]
MARKET = loadings @ loadings.T + np.diag(rng.uniform(0.15, 0.4, ASSETS) ** 2)
INDEPENDENT = np.cov(rng.normal(0, 0.2, (2 * ASSETS, ASSETS)), rowvar=False)


def portfolio_risk() -> None:
    names = [f"Asset {number}" for number in range(ASSETS)]
    cells = MARKET.tolist()
    labelled = [[None, *names], *([name, *row] for name, row in zip(names, cells, strict=True))]
    forms = {
        "bare": ([[1 / ASSETS]] * ASSETS, cells),
        "with names": ([[name, 1 / ASSETS] for name in names[::-1]], labelled),
    }
    for form, arguments in forms.items():
        call = partial(xlrisk.sheet.call, "PORTFOLIO_RISK", *arguments)
        ours, peer = side_by_side(call, partial(np.array, cells), 31)
        detail = f"{ours * 1e3:.1f} ms against {peer * 1e3:.1f} ms"
        report(
            f"PORTFOLIO_RISK on 500 x 500 cells, {form}, over numpy.array",
            detail,
            ours / peer,
            at_most=3,
        )


def long_only() -> None:
    def theirs(matrix: np.ndarray) -> np.ndarray:
        frontier = EfficientFrontier(None, matrix)
        frontier.min_volatility()
        return frontier.weights

    for kind, matrix in {"few assets held": MARKET, "most assets held": INDEPENDENT}.items():
        call = partial(xlrisk.min_risk_portfolio, matrix, "long")
        risks = [xlrisk.portfolio_risk(weights, matrix) for weights in (call(), theirs(matrix))]
        assert risks[0] <= risks[1] * (1 + 1e-9), risks
        ours, peer = side_by_side(call, partial(theirs, matrix), 7)
        detail = (
            f"{ours * 1e3:.0f} ms against {peer * 1e3:.0f} ms; risk {risks[0]:.6%} and "
            f"{risks[1]:.6%}"
        )
        report(
            f"Long-only on 500 assets, {kind}, times as fast as PyPortfolioOpt",
            detail,
            peer / ours,
            at_least=5,
        )


def first_formula() -> None:
    def process(code: str) -> partial[object]:
        return partial(subprocess.run, [sys.executable, "-P", "-c", code], check=True)

    # pip compiled xlwings, and does the same for xlrisk unless it is run from a checkout.
    for package in (xlrisk, udfs):
        compileall.compile_dir(Path(package.__path__[0]), quiet=1)
    # Excel's process loads xlwings as well as xlrisk, so this is the slower of the two hosts.
    for name, arguments in {"PORTFOLIO_RISK": "1, 0.04", "VAR_T5": "0.2"}.items():
        code = (
            f"from xlrisk.udfs.excel import bridge; bridge.evaluate('{name}', '', '', 0, "
            f"{arguments})"
        )
        ours, peer = side_by_side(process(code), process("import xlwings"), 9)
        detail = f"{ours:.2f} s against {peer:.2f} s"
        report(
            f"A new process's first {name}, over import xlwings", detail, ours / peer, at_most=1.5
        )


if __name__ == "__main__":
    portfolio_risk()
    long_only()
    first_formula()
    finish()
