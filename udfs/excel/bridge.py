"""What the add-in's VBA calls, through xlwings' COM server. Arguments and results pass raw."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import xlwings as xw
from xlrisk.udfs.excel.values import FAILURE_MARK, from_com, to_com

from xlrisk.inputs.cells import dates
from xlrisk.sheet import hosting, log


def _raw(*arguments: str) -> Callable[[Any], Any]:
    def decorate(function: Any) -> Any:
        for argument in arguments:
            function = xw.arg(argument, "raw")(function)
        return xw.func(xw.ret("raw")(function))

    return decorate


@_raw("name", "cell", "ranges", "recalculation", "*values")
def evaluate(name: str, cell: str, ranges: str, recalculation: int, *values: Any) -> Any:
    return _evaluate(dates.EPOCH, name, cell, ranges, recalculation, values)


@_raw("name", "cell", "ranges", "recalculation", "*values")
def evaluate_1904(name: str, cell: str, ranges: str, recalculation: int, *values: Any) -> Any:
    """For a workbook with that date system. Installed add-ins fix the arguments of `evaluate`."""
    return _evaluate(dates.EPOCH_1904, name, cell, ranges, recalculation, values)


def _evaluate(
    epoch: pd.Timestamp, name: str, cell: str, ranges: str, recalculation: int, values: Any
) -> Any:
    caller = log.Caller(cell, recalculation, f"{name}({ranges})", is_cell=bool(cell))
    return to_com(hosting.evaluate(name, [from_com(value) for value in values], caller, epoch))


@_raw("recalculation", "shows_error", "formula")
def explain(recalculation: int, shows_error: bool, formula: str) -> Any:
    return [[hosting.explain(recalculation, shows_error, formula)]]


@_raw()
def ready() -> Any:
    """Called first, with no workbook: xlwings loads code from a workbook along with a module."""
    return [[True]]


@_raw()
def rebuild() -> Any:
    from xlrisk.udfs.excel import buttons

    return _outcome(lambda: buttons.rebuild(xw.Book.caller(), has_functions=True))


@_raw()
def client_report() -> Any:
    """For an add-in that was installed before there was a risk report."""
    from xlrisk.udfs.excel import buttons

    return _outcome(lambda: str(buttons.report(xw.Book.caller(), "report").path))


@_raw("action")
def report(action: str) -> Any:
    """Lines: the workbook's path, any path for its PDF, and any message."""
    from xlrisk.udfs.excel import buttons

    return _outcome(
        lambda: "\n".join(str(part or "") for part in buttons.report(xw.Book.caller(), action))
    )


@_raw("template")
def new_from_template(template: str) -> Any:
    from xlrisk.templates import commands

    return _outcome(lambda: str(commands.new_from_template(template)))


def _outcome(action: Callable[[], str]) -> list[list[str]]:
    try:
        return [[action()]]
    except Exception as error:
        from xlrisk.udfs.excel import buttons

        return [[f"{FAILURE_MARK} {buttons.failure_message(error)}"]]
