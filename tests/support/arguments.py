"""A case's arguments as a sheet holds them."""

from support.excel import to_vba, vba


def laid_out(case):
    """Each argument with the column where it starts, if it is a range."""
    column = 0
    for argument in case.arguments:
        yield argument, column if isinstance(argument, list) else None
        column += len(argument[0]) + 1 if isinstance(argument, list) else 0


def vba_arguments(excel, case):
    excel.sheet.vba_get("UsedRange").vba_get("Clear")
    return [
        excel.put(0, column, value)
        if column is not None
        else vba.MISSING
        if value is None
        else to_vba(float(value) if type(value) is int else value)
        for value, column in laid_out(case)
    ]


def as_rows(result):
    if not isinstance(result, tuple | list):
        return [[result]]
    return result if isinstance(result[0], tuple | list) else [result]
