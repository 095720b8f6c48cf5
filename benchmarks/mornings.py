"""A morning's commands, each in a process of its own, on 500 shares over five years.

Times are CPU seconds on one thread, start-up included. It needs git, for the first release.
"""

import io
import os
import pickle
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from timing import finish, report

from xlrisk.data.simulated import simulate
from xlrisk.storage.workings import FOLDER
from xlrisk.templates.kit import snapshot

FIRST_RELEASE, ROUNDS = "678abe8", 3
ASSETS, DAYS, PORTFOLIOS, HOLDINGS = 500, 1260, 100, 200
BUILD = "import pandas, xlrisk; xlrisk.build_model(prices=pandas.read_pickle('tidy.pickle'))"
# What the button does between the spreadsheet program's reading and its writing.
REBUILD = (
    "import pickle, xlrisk.templates.commands as commands; "
    "commands.rebuild(pickle.load(open('cells.pickle', 'rb')), str)"
)


def cpu_seconds(*arguments: str, store: str | None = None, path: str = "") -> float:
    """Without a `store`, an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        given = {**os.environ, **threads, "XLRISK_STORE": store or empty, "PYTHONPATH": path}
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, *arguments], env=given, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def reported(*arguments: str, store: str | None = None) -> Callable[[], float]:
    return partial(cpu_seconds, "-m", "xlrisk", "report", *arguments, "--force", store=store)


def ratio(first: Callable[[], float], second: Callable[[], float]) -> tuple[str, float]:
    times = [(first(), second()) for _ in range(ROUNDS)]
    one, other = (median(each) for each in zip(*times, strict=True))
    return f"{one:.2f} s against {other:.2f} s", one / other


def write_inputs() -> None:
    prices = simulate(ASSETS, pd.bdate_range("2020-01-01", periods=DAYS + 2)).prices.round(4)
    prices = prices.rename_axis("Date")
    prices.iloc[:-1].to_csv("today.csv")
    prices.to_csv("tomorrow.csv")
    prices.to_pickle("tidy.pickle")
    rng = np.random.default_rng(0)
    books = pd.concat(
        pd.DataFrame(
            {
                "Portfolio": f"Fund {number}",
                "Ticker": rng.choice(prices.columns, HOLDINGS, replace=False),
                "Weight": rng.dirichlet(np.ones(HOLDINGS)).round(6),
            }
        )
        for number in range(PORTFOLIOS)
    )
    books.to_csv("many.csv", index=False)
    books.iloc[:HOLDINGS].to_csv("one.csv", index=False)
    pd.Series(1 / ASSETS, prices.columns, name="Weight").rename_axis("Ticker").to_csv("index.csv")
    Path("limits.csv").write_text("Portfolio,Risk,Tracking error,VaR\neach,20%,3%,3%\n")


def first_morning() -> None:
    archive = ["git", "-C", str(Path(__file__).parents[1]), "archive", FIRST_RELEASE]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(archive))) as files:
        files.extractall("released", filter="data")
    Path("released/udfs").rename("released/xlrisk/udfs")
    subprocess.run([sys.executable, "-m", "compileall", "-q", "released/xlrisk"], check=True)
    command = ("-m", "xlrisk", "template", "model", "--data", "today.csv", "--force")
    released = partial(cpu_seconds, *command, path="released")
    report(
        "xlrisk report, times as fast as the first release's model workbook",
        *ratio(released, reported("today.csv", "--holdings", "one.csv")),
        at_least=3,
    )


def next_morning() -> None:
    def after_yesterday() -> float:
        with tempfile.TemporaryDirectory() as store:
            reported("today.csv", "--holdings", "one.csv", store=store)()
            return reported("tomorrow.csv", "--holdings", "one.csv", store=store)()

    report(
        "xlrisk report with one more day, over build_model alone",
        *ratio(after_yesterday, partial(cpu_seconds, "-c", BUILD)),
        at_most=2.5,
    )


def next_rebuild() -> None:
    def compare(what: str, *command: str, at_least: float) -> None:
        def run(after_yesterday: bool) -> float:
            with tempfile.TemporaryDirectory() as store:
                if after_yesterday:
                    shutil.copytree(Path("yesterday", FOLDER), Path(store, FOLDER))
                taken = cpu_seconds(*command, store=store)
                handles.update(path.stem for path in Path(store).glob("*@*"))
                return taken

        figures = ratio(partial(run, False), partial(run, True))
        assert len(handles) == 1, handles  # a handle changes exactly when the model does
        report(
            f"{what} with one more day, times as fast as from nothing", *figures, at_least=at_least
        )

    handles: set[str] = set()
    template = ("-m", "xlrisk", "template", "model", "--force", "--data")
    cpu_seconds(*template, "today.csv", store="yesterday")
    compare("xlrisk template model --data", *template, "tomorrow.csv", at_least=1.25)
    cells = snapshot.of_file(Path("factor-model.xlsm"))
    Path("cells.pickle").write_bytes(pickle.dumps(cells))
    compare("Rebuild", "-c", REBUILD, at_least=1.5)


def overview() -> None:
    cpu_seconds("-c", f"{BUILD}.save('model.xlrisk')")
    for label, source in (("prices", ["today.csv"]), ("a model", ["--model", "model.xlrisk"])):
        given = (*source, "--benchmark", "index.csv", "--limits", "limits.csv", "--holdings")
        report(
            f"The overview of {PORTFOLIOS} portfolios from {label}, over that of one",
            *ratio(reported(*given, "many.csv"), reported(*given, "one.csv")),
            at_most=3,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        for part in (first_morning, next_morning, next_rebuild, overview):
            if sys.argv[1:] in ([], [part.__name__]):
                part()
        os.chdir(Path(__file__).parent)
    finish()
