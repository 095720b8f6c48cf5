"""The functions for xlwings' own add-in: put `xlrisk.udfs.excel.functions` under "UDF Modules".

xlwings cannot return a real error, so a failure here is a text that starts with #XLRISK!.
"""

import inspect
from typing import Any

import xlwings as xw
from xlrisk.udfs.excel import values
from xlwings import conversion

from xlrisk.sheet import hosting, log
from xlrisk.sheet.catalogue import FUNCTIONS, SheetFunction


class _Cells(conversion.Accessor):
    """xlwings' own reader makes an error cell look blank, and #SPILL! look like a number."""

    @classmethod
    def reader(cls, options: Any) -> Any:
        def read(context: Any) -> None:
            if context.range is None:
                context.value = values.from_com(context.value)
            else:
                context.value = values.range_values(context.range)

        return conversion.Pipeline().append_stage(read)


def _udf(function: SheetFunction) -> Any:
    def udf(*arguments: Any) -> Any:
        return values.to_com(hosting.evaluate(function.name, arguments, log.Caller()))

    kind, empty = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    parameters = [
        inspect.Parameter(argument.name, kind, default=empty if argument.required else None)
        for argument in function.arguments
    ]
    udf.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    udf.__name__, udf.__doc__, udf.__annotations__ = function.name, function.summary, {}
    declared = xw.ret("raw")(udf)
    for argument in function.arguments:
        declared = xw.arg(argument.name, _Cells, doc=argument.wizard_help)(declared)
    return xw.func(category="xlrisk", volatile=function.volatile)(declared)


globals().update({name: _udf(function) for name, function in FUNCTIONS.items()})
