"""Many portfolios in one table or folder, each with its benchmark and limits."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlrisk import InputError, portfolio_weights
from xlrisk.errors import collect_warnings
from xlrisk.inputs.positions.policies import policies_in
from xlrisk.inputs.positions.portfolio import StandIns, portfolio_of
from xlrisk.inputs.positions.roster import Roster
from xlrisk.inputs.positions.sources import statements_at, statements_in
from xlrisk.inputs.positions.statement import Terms

A, B = {"AAA": 0.6, "BBB": 0.4}, {"BBB": 0.25, "CCC": 0.75}


def rows(text):
    return [[cell or None for cell in line.split(",")] for line in text.split(";")]


def weights(statement):
    with collect_warnings():
        return statement and portfolio_of(statement, None, StandIns()).weights.round(9).to_dict()


def read(text, **terms):
    found = statements_in(rows(text), "Holdings", Terms(**terms))
    return {name: weights(each) for name, each in found.portfolios.items()}


def roster(text, limits="", benchmarks=None, chosen=None):
    return Roster.of(
        statements_in(rows(text), "Holdings", Terms()),
        benchmarks and statements_in(rows(benchmarks), "Benchmark", Terms()),
        policies_in(rows(limits), "Limits"),
        StandIns(),
        chosen,
    )


@pytest.mark.parametrize(
    "text",
    [
        "Asset,{},{};AAA,0.6,0;BBB,0.4,0.25;CCC,0,0.75",
        "Asset,{},{};AAA,60%,;BBB,40%,25%;CCC,,75%;Total,100%,100%",
        "Our funds;;Ticker,Name,{},{},Total;AAA,Alpha,60,-,60;BBB,Beta,40,25,65;CCC,Gamma,,75,75",
        ",{},{};AAA,0.6,;BBB,0.4,0.25;CCC,,0.75",
        "Portfolio,Asset,Weight;{0},AAA,0.6;{1},BBB,0.25;{0},BBB,0.4;{1},CCC,0.75",
        "Ticker,Weight,Fund;AAA,60,{0};BBB,40,{0};BBB,25,{1};CCC,75,{1}",
        "Fund name,Ticker,Value;{0},AAA,600;,BBB,400;{1},BBB,50;,CCC,150;Grand Total,,1200",
        "Portfolio,Symbol,Market value;{0},AAA,600;{0},BBB,400;{0} Total,,1000;{1},BBB,50;"
        "{1},CCC,150;{1},Total,200;,Total,1200",
        "Account,Portfolio,Symbol,Value;1,{0},AAA,500;2,{0},AAA,100;2,{0},BBB,400;3,{1},BBB,50;"
        "3,{1},CCC,150",
        "Portfolio,Symbol,Value;{0},AAA,600;{0},BBB,400;;Portfolio,Symbol,Value;{1},BBB,50;{1},CCC,150",
    ],
)
@pytest.mark.parametrize(
    "names", [("Fund A", "Fund B"), ("Growth", "Value"), ("Total Return", "Small Cap Value")]
)
def test_each_layout_gives_the_same_portfolios(text, names):
    with collect_warnings() as said:
        assert read(text.format(*names)) == dict(zip(names, (A, B), strict=True))
    assert not said


@given(st.lists(st.lists(st.integers(1, 99), min_size=3, max_size=3), min_size=2, max_size=14))
def test_wide_and_long_agree_however_many_there_are(sizes):
    held = {
        f"P{n}": {asset: round(x / sum(each), 6) for asset, x in zip("XYZ", each, strict=True)}
        for n, each in enumerate(sizes)
    }
    long = [f"{name},{asset},{w}" for name, each in held.items() for asset, w in each.items()]
    wide = [",".join([asset, *(str(each[asset]) for each in held.values())]) for asset in "XYZ"]
    assert read(";".join(["Portfolio,Asset,Weight", *long])) == held
    assert read(";".join([",".join(["Asset", *held]), *wide])) == held


def test_accounts_are_added_up_unless_their_column_is_named():
    text = "Account,Symbol,Value;1,AAA,600;1,BBB,400;2,BBB,250;2,CCC,750"
    together = {"": {"AAA": 0.3, "BBB": 0.325, "CCC": 0.375}}
    assert read(text) == together == read(text.replace("Account", "Portfolio"), portfolios="none")
    assert read(text, portfolios="account") == {"1": A, "2": B}
    with pytest.raises(InputError, match="Accounts are added up"):
        roster(text, "Portfolio,Risk;1,10%;2,12%")


@pytest.mark.parametrize(
    "text",
    [
        "Fund,Ticker,Value;Alpha Fund,AAA,500;Alpha Fund,AAA,100;Beta Fund,BBB,400",
        "Ticker,Weight,Beta,Yield;AAA,0.6,1.2,0.02;BBB,0.4,0.9,0.03",
        "Ticker,Value,% of account,% of class;AAA,600,60,60;BBB,400,40,40",
        "Ticker,Quantity,Price,Cost,Gain;AAA,6,100,0.5,0.4;BBB,4,100,0.4,0.5",
        "Asset,Weight,Index weight;AAA,0.6,0.5;BBB,0.4,0.5",
    ],
)
def test_other_columns_make_no_portfolios(text):
    assert read(text) == {"": A}


def test_columns_of_money_need_saying_so():
    text = "Asset,One,Two,Three;AAA,600,,3;BBB,400,50,2;CCC,,150,"
    with pytest.raises(InputError, match="each=value"):
        read(text)
    assert read(text, column="each=value") == {"One": A, "Two": B, "Three": A}


def test_a_second_fund_is_the_benchmark_only_in_format_1():
    text = "Asset,Fund A,{};AAA,0.6,0;BBB,0.4,0.25;CCC,0,0.75"
    assert roster(text.format("Fund B")).opened.benchmark is None
    with pytest.raises(InputError, match="a column for each of Fund A and Fund B"):
        portfolio_weights(rows(text.format("Fund B")))
    for heading in ("Fund B", "Value Fund", "Portfolio"):
        with collect_warnings() as said:
            old = statements_in(rows(text.format(heading)), "Holdings", Terms(by_place=True))
        (held,) = old.portfolios.values()
        assert (weights(held), weights(held.benchmark)) == (A, B)
        assert f'"{heading}", was taken as the benchmark' in said[0]


def test_each_portfolio_finds_its_benchmark():
    def benchmarks(*arguments):
        members = roster(*arguments).members
        return [weights(member.mandate.benchmark) for member in members.values()]

    two, x, y = "Asset,One,Two;AAA,0.6,;BBB,0.4,0.25;CCC,,0.75", {"AAA": 1.0}, {"CCC": 1.0}
    assert benchmarks("Asset,One,Two,Benchmark;AAA,0.6,,1;BBB,0.4,0.25,;CCC,,0.75,") == [x, x]
    paired = "Asset,One,Benchmark,Two,Benchmark;AAA,0.6,1,,;BBB,0.4,,0.25,;CCC,,,0.75,1"
    assert benchmarks(paired) == [x, y]
    long = "Fund,Asset,Weight,Benchmark;One,AAA,0.6,1;One,BBB,0.4,0;Two,BBB,0.25,0;Two,CCC,0.75,1"
    assert benchmarks(long) == [x, y]
    assert benchmarks(two, "Portfolio,Benchmark;two,none", "Asset,Weight;AAA,1") == [x, None]
    assert benchmarks(two, "Portfolio,Benchmark;One,Two;Two,CCC") == [B, y]
    indices = "Asset,World,Europe;AAA,1,;CCC,,1"
    assert benchmarks(two, "Portfolio,Benchmark;each,World;One,europe", indices) == [y, x]
    with collect_warnings() as said:
        assert benchmarks(two, "Portfolio,Benchmark;One,World", indices) == [x, None]
    assert "Two has no benchmark" in said[0]


@pytest.mark.parametrize("heading", ["Benchmark", "Benchmark name", "BENCHMARK_ID"])
def test_holdings_may_name_each_portfolios_benchmark(heading):
    def benchmarks(names, limits="", indices="Asset,World,Europe;AAA,1,;CCC,,1"):
        lines = "One,AAA,0.6,{};One,BBB,0.4,{};Two,BBB,0.25,{};Two,CCC,0.75,{}".format(*names)
        with collect_warnings() as said:
            members = roster(f"Fund,Asset,Weight,{heading};{lines}", limits, indices).members
        return [weights(member.mandate.benchmark) for member in members.values()], said

    x, y, only = {"AAA": 1.0}, {"CCC": 1.0}, "Asset,Weight;AAA,1"
    named = ["Europe", "europe", "World", ""]
    assert benchmarks(named) == ([y, x], [])
    assert benchmarks(named, "Portfolio,Benchmark;each,World;Two,Europe") == ([y, y], [])
    assert benchmarks(["Two", "", "", ""], indices=None) == ([B, None], [])
    assert benchmarks(["S&P 500"] * 4, indices=only) == ([x, x], [])
    assert benchmarks(["SOFR", "UST 10Y", "SONIA", "Gilt"], indices=only) == ([x, x], [])
    found, said = benchmarks(named, indices=only)
    assert found == [x, x] and 'against "Benchmark", though its holdings name "World"' in said[1]


def test_a_benchmarks_name_beside_its_weights_raises_no_alarm():
    text = (
        "Fund,Benchmark name,Asset,Weight,Benchmark weight;One,World,AAA,0.6,1;One,World,BBB,0.4,0;"
    )
    with collect_warnings() as said:
        members = roster(text + "Two,Europe,BBB,0.25,0;Two,Europe,CCC,0.75,1").members
    assert weights(members["Two"].mandate.benchmark) == {"CCC": 1.0} and not said


def test_limits_are_read_in_any_order_and_each_fills_the_blanks():
    text = "Asset,One,Two;AAA,0.6,;BBB,0.4,0.25;CCC,,0.75"
    limits = "Fund,Max TE (%),1-day 99% VaR,Volatility,Manager,NAV;"
    limits += "each,3,2%,,,;One,,none,,,;Two,,5000,0.2,Ann,1e6"
    one, two = roster(text, limits, chosen="two").members.values()
    assert one.limits == {"Tracking error": 0.03}
    assert two.limits == {"Tracking error": 0.03, "VaR": 5000, "Risk": 0.2}
    assert (one.mandate.holdings.value, two.mandate.holdings.value) == (None, 1e6)
    assert not roster(text, "Fund,Benchmark,TE;each,Two,3%;One,none,").members["One"].limits


@pytest.mark.parametrize(
    ("text", "limits", "message"),
    [
        ("Portfolio,Asset,Weight;A,X,0.5;A,Y,0.5;,Z,0.5;B,Y,0.5", "", "row 4 names no portfolio"),
        ("Portfolio,Asset,Value;A,X,5;A,Y,5;A Total,,20;B,Y,5", "Fund,Risk;C,5%", "no portfolio C"),
        ("Asset,One,one;X,0.5,0.5;Y,0.5,0.5", "", "two columns headed"),
        ("Asset,One,Two;X,0.5,0.5;Y,0.5,oops", "", "oops.* is not a number"),
        ("Asset,Weight;X,1", "Portfolio,Risk;One,15", "as 15%"),
        ("Asset,Weight;X,1", "Portfolio,Risk;One,low", "not a number above 0"),
        ("Asset,Weight;X,1", "Portfolio,Risk;One,5%;one,6%", "a second time"),
        ("Asset,Weight;X,1", "Portfolio,VaR 10 days;One,5%", "over 1 day at 99%"),
        ("Asset,Weight;X,1", "Portfolio,Drawdown;One,5%", 'numbers under "Drawdown"'),
    ],
)
def test_faults_are_named(text, limits, message):
    with pytest.raises(InputError, match=message):
        roster(text, limits)


def test_a_folder_has_a_portfolio_for_each_file(tmp_path):
    (tmp_path / "One.csv").write_text("Account,Symbol,Value\n1,AAA,600\n2,BBB,400\n")
    (tmp_path / "Two.txt").write_text("Asset;Weight\nBBB;0,25\nCCC;0,75\n")
    (tmp_path / "more.csv").write_text("Asset,Two,Three\nAAA,0.6,0.6\nBBB,0.4,0.4\n")
    found = statements_at(tmp_path, Terms(), None).portfolios
    assert {name: weights(each) for name, each in found.items()} == {
        "One": A,
        "Two.txt": B,
        "more.csv Two": A,
        "Three": A,
    }


@pytest.mark.parametrize(
    "text",
    [
        "Fund number,Asset,Value;One,AAA,6;One,BBB,4;Two,BBB,1;Two,CCC,3",
        "Portfolio No.,Asset,Value;One,AAA,6;One,BBB,4;Two,BBB,1;Two,CCC,3",
        "Portfolio: One;Asset,Value;AAA,6;BBB,4;Total,10;;Portfolio: Two;Asset,Value;BBB,1;CCC,3",
        "Asset,Value;Fund:,One;AAA,6;BBB,4;Fund:,Two;BBB,1;CCC,3;Total,4;Grand total,14",
    ],
)
def test_named_portfolios_are_not_added_up(text):
    assert read(text) == {"One": A, "Two": B}


def test_titles_of_one_statement_make_no_portfolios():
    assert read("Fund: One;Fund code: 7;Asset,Value;AAA,6;BBB,4;Portfolio: ends") == {"": A}


def test_columns_of_money_that_are_passed_over_are_named():
    with collect_warnings() as said:
        read("Asset,Fund A value,Fund B value;AAA,600,300;BBB,400,700")
    assert "only one was read" in said[0]


def test_rows_of_the_portfolio_named_benchmark_are_the_benchmark():
    text = "Portfolio,Asset,Weight;Benchmark,BBB,0.25;Benchmark,CCC,0.75;One,AAA,0.6;One,BBB,0.4"
    (one,) = roster(text).members.values()
    assert (weights(one.mandate.holdings), weights(one.mandate.benchmark)) == (A, B)


@pytest.mark.parametrize(
    "heading",
    ["Min risk", "Daily vol", "Specific risk", "VaR (bp)", "VaR ($m)", "Relative VaR", "AUM (m)"],
)
def test_a_heading_that_changes_a_limits_meaning_is_refused(heading):
    with pytest.raises(InputError, match="is not understood"):
        policies_in([["Portfolio", heading], ["One", 0.2]], "Limits")


def test_limits_beside_other_columns_and_with_decimal_commas():
    headings = ["Manager name", "Fund", "Risk owner", "Active volatility p.a.", "VaR limit (EUR)"]
    found = policies_in([headings, ["Ann", "One", "Bo", "2,5%", "250.000"]], "Limits")
    assert found["One"].limits == {"Tracking error": 0.025, "VaR": 250_000}
    with pytest.raises(InputError, match="decimals or thousands"):
        policies_in([headings, ["Ann", "One", "Bo", "2%", "250.000"]], "Limits")
    with collect_warnings() as said:
        policies_in([["Fund", "Risk limit (%)"], ["One", 0.2]], "Limits")
    assert "read as 0.2%. For 20%" in said[0]
