"""The currency study's settings and sample, and the way from them to its numbers."""

import pandas as pd

from xlrisk import data
from xlrisk.errors import InputError
from xlrisk.inputs.cells.dates import read_date
from xlrisk.inputs.cells.scalars import read_choice, read_count
from xlrisk.inputs.checks import series
from xlrisk.inputs.checks.quotes import QUOTES
from xlrisk.inputs.files.exports import export_on_sheet
from xlrisk.inputs.files.options import Spelling
from xlrisk.studies import currency
from xlrisk.templates.kit import look
from xlrisk.templates.kit.form import (
    DATE_ORDER,
    Filled,
    Form,
    Paste,
    Setting,
    frame_rows,
    is_sample,
)

QUOTED = Setting(
    "Quoted",
    "Rates are quoted",
    '"per base": 150 yen per dollar. "in base": 0.0067 dollars a yen.',
    "per base",
    choices=QUOTES,
)
END = Setting(
    "LastMonthIn", "Last month in sample", "Blank for the latest that fits.", style=look.MONTH
)
MONTHS_IN = Setting("MonthsIn", "Months in sample", "Blank for 1.2 a currency, as in the paper.")
MONTHS_OUT = Setting("MonthsOut", "Months out of sample", "The paper has 37.", currency.MONTHS_OUT)
FLOOR = Setting(
    "VolatilityFloor",
    "Floor, a year",
    "Type another, and everything here follows at once.",
    0.02,
    look.PERCENT,
    live=True,
)
ON_FIRST_SHEET = (QUOTED, END, MONTHS_IN, MONTHS_OUT, DATE_ORDER)
RATES = Paste("Rates", style=look.number("0.0000"))
FORM = Form("currency", (*ON_FIRST_SHEET, FLOOR), (RATES,))


def sample() -> Filled:
    settings = FORM.defaults | {END.name: pd.Timestamp("2015-12-31")}
    return Filled(settings, {"Rates": frame_rows(_sample_rates())})


def read_rates(filled: Filled) -> pd.DataFrame:
    """Month-end rates, checked."""
    spelling = Spelling.of(filled.settings[DATE_ORDER.name])
    table = export_on_sheet(filled.sheets["Rates"], "The Rates sheet", "rates", spelling).frame
    if table.shape[1] < 2:
        raise InputError("The Rates sheet has one currency, and a portfolio needs two or more.")
    history = series.read_rates(table, "The Rates sheet")
    return currency.month_ends(pd.DataFrame(history.values, history.index, history.labels))


def quoted(filled: Filled) -> str:
    return read_choice(filled.settings[QUOTED.name], f'The setting "{QUOTED.label}"', QUOTES)


def run_study(filled: Filled, rates: pd.DataFrame) -> currency.Study:
    end, months_in, months_out = (filled.settings[s.name] for s in (END, MONTHS_IN, MONTHS_OUT))
    return currency.run(
        rates,
        quoted(filled) == "per base",
        None if end is None else read_date(end, END.label),
        None if months_in is None else read_count(months_in, MONTHS_IN.label, 12, 1200),
        currency.MONTHS_OUT
        if months_out is None
        else read_count(months_out, MONTHS_OUT.label, 3, 1200),
    )


def describe_source(rates: pd.DataFrame) -> str:
    extent = f"{rates.shape[1]} currencies, {rates.index[0]:%Y-%m} to {rates.index[-1]:%Y-%m}."
    credit = data.ECB_CREDIT if is_sample(rates, _sample_rates()) else "Supplied by the user."
    return f"Month-end rates of {extent} {credit}"


def _sample_rates() -> pd.DataFrame:
    # The longest stretch in which the ECB quotes all of these currencies.
    return data.ecb_rates_per_dollar().loc["2011-01":"2022-02"].resample("ME").last()
