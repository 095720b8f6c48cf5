"""Prices and returns as vendors export them."""

import gzip
import runpy
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import require, shared
from support.exports import LAYOUTS, clean_prices, fields_of, long_of
from xlrisk.udfs.calc.installer import find_unopkg

import xlrisk
from xlrisk import InputError, read_prices, read_returns, read_table
from xlrisk.errors import collect_warnings
from xlrisk.inputs import limits

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
PRICES = clean_prices()
MONTHLY = pd.DataFrame(
    np.random.default_rng(1).normal(0, 0.05, (30, 3)).round(4),
    pd.date_range("2020", periods=30, freq="ME", name="Date"),
    ["Food", "Steel", "Chips"],
)


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def assert_same(found, clean):
    assert sorted(found.columns) == sorted(clean.columns) and list(found.index) == list(clean.index)
    np.testing.assert_allclose(found[clean.columns], clean, rtol=1e-12)


@pytest.mark.parametrize("rows", [40, 200], ids=["cell by cell", "compiled"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_table(tmp_path, layout, rows):
    clean = clean_prices(rows)
    assert_same(read_prices(LAYOUTS[layout](clean, tmp_path)), clean)


@settings(max_examples=120)
@given(
    layout=st.sampled_from(sorted(LAYOUTS)),
    rows=st.integers(25, 260),
    names=st.lists(
        st.sampled_from(
            [
                "AAPL",
                "BRK.B",
                "LOW",
                "OPEN",
                "C",
                "V",
                "NA",
                "7203",
                "130A",
                "0005",
                "VOD LN Equity",
                "Łódź",
                "トヨタ",
            ]
        ),
        min_size=2,
        max_size=5,
        unique=True,
    ),
    seed=st.integers(0, 99),
)
def test_any_table_in_any_layout_comes_back(tmp_path_factory, layout, rows, names, seed):
    clean = clean_prices(rows, names, seed)
    assert_same(read_prices(LAYOUTS[layout](clean, tmp_path_factory.mktemp("layout"))), clean)


def test_the_shared_exports(monkeypatch, capsys):
    judge = shared("exports").parents[1] / "exports.py"
    monkeypatch.setattr(sys, "argv", [str(judge)])
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(judge), run_name="__main__")
    assert not ended.value.code, capsys.readouterr().out


def test_it_says_what_it_understood_and_can_be_overruled(tmp_path):
    folder = LAYOUTS["a file a ticker"](PRICES, tmp_path)
    understood = "adjusted closes of 3 assets from 3 files, 2024-03-11 to 2024-05-03"
    assert read_prices(folder).attrs["understood"] == understood
    assert_same(read_prices(folder, column="close"), (PRICES * 1.02).round(3))
    assert list(read_table(folder / "QVLX.csv")) == list(fields_of(PRICES["QVLX"]))
    assert list(read_prices(folder / "QVLX.csv")) == ["QVLX"]
    assert_same(read_returns(folder), PRICES.pct_change().iloc[1:])
    with pytest.raises(InputError, match='no column "Mid". It has Open, High'):
        read_prices(folder / "QVLX.csv", column="Mid")
    with pytest.raises(InputError, match='no column "Mid"'):
        read_prices(LAYOUTS["wide"](PRICES, tmp_path), column="Mid")
    stamped = LAYOUTS["midnight in Asia/Tokyo"](PRICES, tmp_path)
    assert read_prices(stamped, time_zone="UTC").index[0] == pd.Timestamp("2024-03-10")
    assert_same(read_prices(stamped, time_zone="Asia/Tokyo"), PRICES)
    assert len(read_prices(LAYOUTS["weekends carried over"](PRICES, tmp_path), repair=False)) == 54


def test_a_changing_ticker_goes_by_its_isin_unless_another_column_is_named(file):
    long = long_of(PRICES, {"Close": 1.0}).assign(ISIN=lambda f: "XS" + f["Symbol"])
    long.loc[:9, "Symbol"] = "OLD"
    assert list(read_prices(file(long.to_csv(index=False)))) == ["XSQVLX", "XSZORB", "XSKWYN"]
    assert "OLD" in read_prices(file(long.to_csv(index=False)), names="symbol")


def test_a_dead_share_ends_and_signs_and_zeros_are_no_prices(file):
    written, clean = PRICES.copy(), PRICES.copy()
    written.iloc[20:, 0], clean.iloc[21:, 0] = PRICES.iloc[20, 0], np.nan
    written.iloc[[3, 4, 30], 1] *= -1
    assert_same(read_prices(file(written.fillna(0).to_csv())), clean)
    with pytest.raises(InputError, match="look like returns"):
        read_prices(file(MONTHLY.to_csv()))
    with pytest.raises(InputError, match="holds prices"):
        read_returns(file(PRICES.to_csv()))


def test_a_library_file_of_percents_with_codes_and_further_tables(file):
    def block(frame, form):
        return (frame * 100).rename_axis("").to_csv(date_format=form, float_format="%8.2f")

    first = MONTHLY.copy()
    first.iloc[:4, 2] = -0.9999
    yearly = block(MONTHLY.resample("YE").sum(), "%Y")
    text = (
        f"Made up.\nMissing data are -99.99.\n\n{block(first, '%Y%m')}\n  Equal "
        f"Weighted\n{block(MONTHLY * 2, '%Y%m')}\n Annual\n{yearly}\nCopyright\n"
    )
    assert_same(read_returns(file(text)), first.replace(-0.9999, np.nan))
    assert_same(read_returns(f"{file(text)}#2"), MONTHLY * 2)


@pytest.mark.parametrize(
    "write", [lambda r: r, lambda r: r * 100, lambda r: r.map("{:.2%}".format)]
)
@pytest.mark.parametrize("scale", [1, 0.1], ids=["monthly", "daily"])
def test_returns_in_any_unit(file, write, scale):
    clean = MONTHLY if scale == 1 else (MONTHLY * scale).round(4).set_axis(PRICES.index[:30])
    assert_same(read_returns(file(write(clean).to_csv())), clean)


def test_units_that_differ_are_refused_until_one_is_named(file):
    path = file((MONTHLY * [100, 100, 1]).to_csv())
    with pytest.raises(InputError, match="Chips look like decimals.*--unit"):
        read_returns(path)
    assert_same(read_returns(path, unit="percent"), MONTHLY / [1, 1, 100])


def test_letter_codes_are_missing_returns(file):
    long = MONTHLY.set_axis([10001, 10002, 10003], axis=1).melt(
        ignore_index=False, var_name="PERMNO", value_name="RET"
    )
    long = long.reset_index()[["PERMNO", "Date", "RET"]].astype({"RET": object}).assign(PRC=9.5)
    long.loc[[0, 31], "RET"] = ["C", "B"]
    found = read_returns(file(long.to_csv(index=False, date_format="%Y%m%d")))
    clean = MONTHLY.set_axis(["10001", "10002", "10003"], axis=1).copy()
    clean.iloc[0, 0] = clean.iloc[1, 1] = np.nan
    assert_same(found, clean)


@pytest.mark.parametrize(
    ("encoding", "headings"),
    [
        ("cp932", "日付,架空電機,見本商事,試験製薬"),
        ("cp932", "Date,トヨタ自動車,ソニー,任天堂"),
        ("gbk", "日期,样本电机,虚构商贸,测试制药"),
        ("cp949", "날짜,가상전자,견본상사,시험제약"),
        ("cp1251", "Дата,Образец,Пример,Проба"),
        ("koi8_r", "Дата,Образец,Пример,Проба"),
        ("cp1252", "Date,Zürich,Société Générale,Ærø"),
    ],
)
def test_code_pages(file, encoding, headings):
    text = f"{headings}\n{PRICES.to_csv(header=False)}"
    assert list(read_prices(file(text.encode(encoding)))) == headings.split(",")[1:]


@pytest.mark.parametrize(
    "spelt",
    [
        "3 févr. 2024",
        "03-fev-2024",
        "3 lutego 2024",
        "3 февраля 2024",
        "2024년 2월 3일",
        "3 Şub 2024",
    ],
)
def test_month_names(file, spelt):
    assert read_table(file(f"Date,X\n2024-01-31,1.5\n{spelt},2.5\n")).index[1] == pd.Timestamp(
        "2024-02-03"
    )


def test_old_and_open_workbooks(tmp_path):
    require(find_unopkg(), "LibreOffice")
    PRICES.to_excel(tmp_path / "p.xlsx")
    for suffix in ("xls", "ods"):
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        command = [
            find_unopkg().parent / "soffice",
            profile,
            "--convert-to",
            suffix,
            "--outdir",
            tmp_path,
            tmp_path / "p.xlsx",
        ]
        subprocess.run(command, check=True, capture_output=True, env={"PATH": "/usr/bin:/bin"})
        assert_same(read_prices(tmp_path / f"p.{suffix}"), PRICES)


def test_a_stray_cell_is_harmless_and_an_error_cell_is_not(tmp_path):
    PRICES.to_excel(path := tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert_same(read_prices(path), PRICES)
    book.active["B3"] = "#REF!"
    book.save(path)
    with pytest.raises(InputError, match="row 3, column 2: .*#REF!"):
        read_prices(path)


def test_a_folder_names_every_faulty_file_and_shares_its_date_order(tmp_path):
    for name, rows in (("OLD", slice(None)), ("NEW", slice(15, 20))):
        fields_of(PRICES["QVLX"].iloc[rows]).to_csv(
            tmp_path / f"{name}.csv", date_format="%d/%m/%Y"
        )
    (tmp_path / "readme.txt").write_text("Downloaded today.")
    with collect_warnings() as said:
        assert read_prices(tmp_path)["NEW"].first_valid_index() == pd.Timestamp("2024-04-01")
    assert "readme.txt" in said[0]
    for name in "AB":
        (tmp_path / f"{name}.csv").write_text("Date,Close\n2024-01-02,1\n2024-01-03,abc\n")
    with pytest.raises(InputError, match=r"(?s)2 faults.*A.csv, row 3.*B.csv, row 3"):
        read_prices(tmp_path)


@pytest.mark.parametrize("rows", [40, 400], ids=["cell by cell", "compiled"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda row: row.replace(",", ",x", 1), "is not a number"),
        (lambda row: row.rpartition(",")[0], "cannot be placed"),
        (lambda row: row + ",1", "cannot be placed"),
        (lambda row: row.rpartition(",")[0] + "\n2030-01-01,1,2,3,4", "cannot be placed"),
        (lambda row: row.rpartition(",")[0] + "\n2030-01-01,1,2,3,", "cannot be placed"),
        (lambda row: "2024-02-31" + row[10:], "is not a date"),
        (lambda row: row[10:], "is not a date"),
        (lambda row: row[:11] + "#N/A Requesting Data...,1,2", "never data"),
        (lambda row: row[:11] + "#N/A,1,2", "never data"),
        (lambda row: row[:11] + "inf,1,2", "infinite|not a number"),
        (lambda row: "2024-03-11" + row[10:], "two rows for 2024-03-11"),
    ],
)
def test_a_fault_is_found_on_any_row(file, rows, spoil, message):
    lines = clean_prices(rows).to_csv().splitlines()
    lines[-3] = spoil(lines[-3])
    with pytest.raises(InputError, match=message):
        read_prices(file("\n".join(lines)))


def test_a_decimal_comma_far_down_settles_the_points_above(file):
    days = pd.bdate_range("2020", periods=300)
    lines = [f"{day:%Y-%m-%d}\t1.{100 + at}" for at, day in enumerate(days[:-1])]
    found = read_table(file("\n".join(["Date\tX", *lines, f"{days[-1]:%Y-%m-%d}\t999,5"])))
    assert found["X"].iloc[[0, -1]].tolist() == [1100, 999.5]


def test_too_many_cells_are_refused_before_they_are_read(file, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 1000)
    monkeypatch.setattr(xlrisk.inputs.files.opening, "_CHUNK", 1000)
    monkeypatch.setattr(xlrisk.inputs.files.opening, "text_sheet", None)
    with pytest.raises(InputError, match="limit of 1,000 cells"):
        read_prices(file(gzip.compress(clean_prices(400).to_csv().encode()), "big.csv.gz"))


@pytest.mark.parametrize("rows", [10, 200])
def test_codes_keep_their_leading_zeros(file, rows):
    clean = clean_prices(rows, ["000001", "0700"])
    assert_same(read_prices(file(long_of(clean).to_csv(index=False))), clean)


def test_columns_set_apart_by_spaces_under_a_blank_corner(file):
    text = (MONTHLY * 100).set_axis(MONTHLY.index.strftime("%Y%m")).rename_axis(None).to_string()
    assert_same(read_returns(file(text, "data.txt")), MONTHLY)


def test_a_heading_says_percent_where_the_size_cannot(file):
    calm = (MONTHLY / 20).round(6)
    long = (calm * 100).melt(ignore_index=False, var_name="Ticker", value_name="Return (%)")
    assert_same(read_returns(file(long.to_csv())), calm)


def test_tickers_that_are_also_fields_and_factors_that_adjust(file):
    named = clean_prices(names=["LOW", "OPEN", "NAV", "MSFT"])
    assert_same(read_prices(file(named.to_csv())), named)
    split = pd.DataFrame({"adj_factor": [1.0] * 20 + [4.0] * 20}, PRICES.index)
    split["close"] = PRICES["QVLX"] / split["adj_factor"]
    assert_same(read_prices(file(split.to_csv(), "QVLX.csv")), PRICES[["QVLX"]])
