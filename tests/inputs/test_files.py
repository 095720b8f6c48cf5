"""The rules for reading files."""

import gzip

import numpy as np
import pandas as pd
import pytest

from xlrisk import InputError, read_table

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
CLEAN = pd.DataFrame(
    {"Zürich": [1234.5, 1240.25, np.nan, 1250.0], "NA": [0.5, 0.25, 0.125, 1.5]},
    pd.to_datetime(["2024-01-31", "2024-02-01", "2024-02-02", "2024-02-05"]),
).rename_axis("Date")
CSV = CLEAN.to_csv()
LONG = CLEAN.reset_index().melt("Date", var_name="Ticker", value_name="Close").dropna()


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **settings)

    return read


def assert_clean(table):
    assert list(table.columns) == list(CLEAN.columns) and list(table.index) == list(CLEAN.index)
    np.testing.assert_array_equal(table, CLEAN)


FORMS = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(CSV.encode()),
    "windows lines": CSV.replace("\n", "\r\n"),
    "tabs": CLEAN.to_csv(sep="\t"),
    "semicolons and decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "declared separator": "sep=|\n" + CLEAN.to_csv(sep="|"),
    "thousands": CLEAN.map(lambda v: "" if np.isnan(v) else f"{v:,.3f}").to_csv(),
    "missing words": CLEAN.to_csv(na_rep="N/A"),
    "newest first": CLEAN.iloc[::-1].to_csv(),
    "titles and notes": f"Prices, daily\nAs of 2024-03-01\n\n{CSV}\nAverage,1241.58,0.59\nSource: us\n",
    "units under the names": CSV.replace("\n", "\n,CHF,CHF\n", 1),
    "a column of remarks": CLEAN.assign(Source="vendor").to_csv(),
    "row numbers": CLEAN.reset_index().to_csv(),
    "long": LONG.to_csv(index=False),
    "long, name first": LONG[["Ticker", "Date", "Close"]].to_csv(index=False),
    "dates across": CLEAN.T.to_csv(),
    **{
        spelling: CLEAN.to_csv(date_format=spelling)
        for spelling in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%Y%m%d",
            "%d-%b-%y",
            "%B %d, %Y",
            "%Y-%m-%dT16:00:00Z",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    assert_clean(read(FORMS[form]))


def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About", index=False)
        CLEAN.to_excel(book, sheet_name="Wide", startrow=3, startcol=1)
    assert_clean(read_table(path))
    with pd.ExcelWriter(path, mode="a", engine="openpyxl") as book:
        LONG.to_excel(book, sheet_name="Long", index=False)
    with pytest.raises(InputError, match="book.xlsx#Wide"):
        read_table(path)
    assert_clean(read_table(f"{path}#long"))


def test_day_and_month_order_that_the_file_cannot_settle(read):
    content = "Date,X\n01/02/2024,1.5\n01/03/2024,2.5\n"
    with pytest.raises(InputError, match=r'row 2, column 1: "01/02/2024".*--date-order'):
        read(content)
    assert list(read(content, date_order="dmy").index.month) == [2, 3]
    assert list(read(content, date_order="mdy").index.day) == [2, 3]


def test_a_decimal_mark_that_the_file_cannot_settle(read):
    content = "Date;X\n2024-01-02;1.234\n2024-01-03;1.240\n"
    with pytest.raises(InputError, match="--decimal"):
        read(content)
    assert read(content, decimal=",").X.tolist() == [1234, 1240]
    assert read(content, decimal=".").X.tolist() == [1.234, 1.24]


def test_a_long_file_with_several_values_needs_one_named(read):
    content = LONG.assign(Open=1.5).to_csv(index=False)
    with pytest.raises(InputError, match="Close and Open"):
        read(content)
    assert_clean(read(content, column="close"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(128)), "neither a CSV"),
        ("Date,Zürich,Genève,Köln,Liège\n".encode() + b"\xe9", "line 2 is not"),
        (CSV.replace("2024-02-02", "Date,NA,Zürich\n2024-02-02"), '"Date" is not a date'),
        ("Date,X\nJanuary 2024,1.5\nFebruary 2024,2.5\nMrach 2024,3.5\n", "Mrach 2024"),
        (CLEAN.assign(Other=CLEAN.index).to_csv(), "second column of dates"),
        ("Date\tX\n13.01.2024\t1.234\n14.01.2024\t998\n", "--decimal"),
        (b"PK\x03\x04junk", "damaged"),
        ("X,Y\n1.5,2.5\n3.5,4.5\n", "no column of dates"),
        (CSV.split("\n", 1)[1], "no row of names"),
        (CSV.replace("0.25\n", "#N/A\n"), "row 3, column 3: .*#N/A"),
        (CSV.replace("0.25\n", "abc\n"), 'row 3, column 3: "abc" is not a number'),
        (CSV.replace("2024-02-01", "2024-02-31"), '"2024-02-31" is not a date'),
        (CSV.replace("2024-02-05", "2024-13-05"), '"2024-13-05" is not a date'),
        (CSV.replace("2024-02-01", "2024-01-31"), "two rows for 2024-01-31"),
        (CSV.replace("NA", "zürich "), "appears twice"),
        (CSV.replace("1240.25", "1,240.25"), "row 3, .* has 4 cells"),
        (CSV.replace("1240.25,", ""), "cannot be placed"),
        (LONG.to_csv(index=False) + "2024-01-31,na,0.7\n", "appears twice on 2024-01-31"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
