"""A small currency workbook at any size, and what Rebuild must make of it."""

from dataclasses import replace
from functools import cache

import pytest

from support.excel import Excel
from xlrisk import data
from xlrisk.templates import registry
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.form import frame_rows

_CURRENCIES = ["EUR", "JPY", "GBP", "CHF", "SEK", "NOK", "AUD", "CAD", "KRW"]
_CURRENCY = registry.find("currency")


@cache
def rates(currencies, months):
    daily = data.ecb_rates_per_dollar().loc["2012":"2021", _CURRENCIES[:currencies]]
    table = daily.resample("ME").last().iloc[-months:]
    return frame_rows(table.rename(columns={"GBP": "=1+1"}))  # text must stay text


@cache
def _content(size):
    filled = _CURRENCY.sample().but(LastMonthIn=None, MonthsOut=6.0)
    return xlsx.to_bytes(_CURRENCY.build(replace(filled, sheets={"Rates": rates(*size)})))


def opened(addin, folder, size):
    path = folder / "currency-{}-{}.xlsm".format(*size)
    path.write_bytes(_content(size))
    return Excel(addin, path)


@cache
def _fresh(addin, size):
    excel = opened(addin, addin.parent, size)
    return excel.state(), excel.values()


def assert_fresh(excel, addin, size, own_cells=(), own_looks=()):
    """Against the file that XlsxWriter writes for the same data. The rest are the user's."""
    (fresh, fresh_values), state = _fresh(addin, size), excel.state()

    def results(cells):
        sheets = set(fresh["arrays"]) - {"Rates"}
        return {key: v for key, v in cells.items() if key[0] in sheets and key not in own_cells}

    assert_same(results(state["contents"]), _near(results(fresh["contents"]), 1e-14))
    ignored = dict.fromkeys(own_looks)
    assert_same(results(state["looks"]) | ignored, results(fresh["looks"]) | ignored)
    assert_same(results(excel.values()), _near(results(fresh_values), 1e-7))
    assert excel["Start!Status"].Cells(1, 1).Value2.startswith("Up to date")
    for kind in ("names", "arrays", "series"):
        assert_same({key: state[kind].get(key) for key in fresh[kind]}, fresh[kind])
    for sheet, rules in fresh["conditional formats"].items():
        assert set(rules) <= set(state["conditional formats"][sheet])


def _near(cells, tolerance):
    return {
        key: pytest.approx(value, rel=tolerance, abs=1e-12) if type(value) is float else value
        for key, value in cells.items()
    }


def assert_same(found, wanted):
    """Names a few differences, where pytest would take minutes to list them all."""
    wrong = [key for key in {**found, **wanted} if found.get(key) != wanted.get(key)]
    shown = {key: (found.get(key), wanted.get(key)) for key in wrong[:4]}
    assert not wrong, f"{len(wrong)} differ: {shown}"


def assert_unchanged(excel, before):
    for kind, part in excel.state().items():
        assert_same(part, before[kind])
