"""Risk by group, by holding and by factor: the whole lists, and one page of their largest rows."""

from dataclasses import dataclass
from math import isnan

import pandas as pd

from xlrisk.analysis.factor_names import named_and_described
from xlrisk.errors import counted, some_of
from xlrisk.inputs.cells.labels import CASH
from xlrisk.inputs.positions.portfolio import Portfolio, Standing
from xlrisk.model.factors import BETA_DRIFT
from xlrisk.names import label_key, shortened
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Book, Sheet
from xlrisk.templates.kit.formulas import Cells
from xlrisk.templates.risk.cover import SHARE
from xlrisk.templates.risk.figures import Figures

RISK, ERROR = "Risk", "Tracking error"
TOTAL, SPECIFIC = "Total", "Specific"
_WEIGHT, _BENCHMARK = "Weight", "Benchmark weight"
_MOST_HOLDINGS, _MOST_ABSENT, _MOST_FACTORS = 20, 3, 10  # on the printed page
_EXPOSURE = look.number("0.00")


@dataclass(frozen=True)
class Holdings:
    """Weights and contributions. The first three tables sum to `total`."""

    held: pd.DataFrame  # the largest contribution to risk first
    cash: pd.DataFrame
    absent: pd.DataFrame  # what only the benchmark has, the largest in the tracking error first
    total: pd.DataFrame

    @classmethod
    def of(cls, figures: Figures) -> "Holdings":
        sides = {_WEIGHT: figures.portfolio, _BENCHMARK: figures.benchmark}
        columns = {
            heading: _by_key(side.weights.drop(CASH, errors="ignore"))
            for heading, side in sides.items()
            if side
        }
        table = pd.DataFrame(columns).join(_by_key(contributions(figures, "asset"))).fillna(0.0)
        total = table.sum().to_frame(TOTAL).T.assign(**dict.fromkeys(columns, 1.0))
        cash = (total - table.sum()).set_axis([_cash_label(figures.portfolio)])
        held = table[table[_WEIGHT] != 0].sort_values(RISK, ascending=False, kind="stable")
        absent = table[(table[_WEIGHT] == 0) & table.any(axis=1)]
        if figures.is_active:
            absent = absent.sort_values(ERROR, ascending=False, kind="stable")
        if figures.benchmark:
            absent = absent.rename(index=_labels(figures.benchmark, " (not held)"))
        return cls(held.rename(index=_labels(figures.portfolio)), cash.round(12), absent, total)

    @property
    def whole(self) -> pd.DataFrame:
        return pd.concat([self.held, self.cash, self.absent, self.total])

    @property
    def against_benchmark(self) -> pd.DataFrame:
        """Every asset, with a label that says if less is held of it than the benchmark has."""
        is_under = self.held[_WEIGHT] < self.held[_BENCHMARK]
        labels = [f"{name}{' (underweight)' * under}" for name, under in is_under.items()]
        return pd.concat([self.held.set_axis(labels), self.absent])

    @property
    def largest(self) -> pd.DataFrame:
        held = _with_others(self.held, _MOST_HOLDINGS, "{:,} other holdings")
        absent = _with_others(self.absent, _MOST_ABSENT, "{:,} others in the benchmark (not held)")
        return pd.concat([held, self.cash, absent, self.total])


def contributions(figures: Figures, by: str) -> pd.DataFrame:
    """To risk and to tracking error, side by side. By asset, there is no total: one may be so named."""
    measures = {RISK: False} | ({ERROR: True} if figures.is_active else {})
    columns: dict[str, pd.Series] = {}
    for measure, active in measures.items():
        table = figures.split(by, active).iloc[: -1 if by == "asset" else None]
        columns |= {measure: table["Contribution"], share_of(measure): table["Share"]}
    return pd.concat(columns, axis=1).fillna(0.0)


def share_of(measure: str) -> str:
    return f"Share of {measure.lower()}"


def write_page(book: Book, figures: Figures, holdings: Holdings) -> None:
    """The largest rows for print, and after it the whole lists."""
    factors = _factors(figures)
    numbers = len(holdings.total.columns)
    widths = (2, 46, 8, 11, 8, 12, 10, 12) if figures.is_active else (2, 50, 45 / numbers)
    measures = "risk and to its tracking error" if figures.is_active else "risk"
    about = f"What each adds to the portfolio's {measures}, in points a year."

    sheet = book.sheet("Sources", widths, one_page=True)
    sheet.title("Where the risk comes from", about)
    sheet.section(4, "By holding")
    room = sheet.characters(1, 1, look.TEXT)  # a page has one line for a holding, two for a factor
    largest = holdings.largest.rename(index=lambda name: shortened(name, room))
    row = put_table(sheet, 5, "Holding", largest).area.bottom + 1
    note = 'A negative contribution offsets the others. The sheet "By holding" has the whole list.'
    if figures.is_active:
        note += " To hold less of an asset than the benchmark does adds to the tracking error too."
    sheet.paragraph(row, note, 1 + numbers, look.NOTE)
    sheet.section(row + 2, "By factor")
    shown = _with_others(factors.iloc[:-2], _MOST_FACTORS, "{:,} other factors", by_size=True)
    shown = shown.rename(index=lambda name: shortened(str(name), 2 * room - 8))
    row = put_table(sheet, row + 3, "Factor", pd.concat([shown, factors.iloc[-2:]])).area.bottom + 1
    note = (
        "A factor moves many assets at once. An exposure is the portfolio's move for each 1% of it."
    )
    if "Statistical" in figures.model.groups:
        note += (
            " A statistical factor is found in the returns, and described by the assets that it "
            "moves most each way, whether or not they are held: a positive exposure leans to the first."
        )
    if BETA_DRIFT.name in shown.index:
        note += (
            " Beta drift allows for betas becoming more alike; page 1 counts it with the market."
        )
    sheet.paragraph(row, note, 1 + numbers, look.NOTE)

    for kind, table in (("holding", holdings.whole), ("factor", factors)):
        sheet = book.sheet(f"By {kind}", widths, frozen=(5, 0), prints=False)
        sheet.title(f"Risk by {kind}", about)
        put_table(sheet, 4, kind.capitalize(), table, name=f"By{kind.capitalize()}")


def put_table(
    sheet: Sheet, row: int, heading: str, table: pd.DataFrame, name: str | None = None
) -> Cells:
    """Its last row is the total."""
    headings = [heading, *table.columns]
    for at, text in enumerate(headings, 1):
        sheet.fit(row, text, sheet.characters(at, 1, look.HEADER), look.HEADER)
    names, room = table.index.map(str), sheet.characters(1, 1, look.TEXT)
    for at, text in enumerate(names, row + 1):
        if len(text) > room:
            sheet.fit(at, text, room, look.TEXT)
    body = (
        [label, *values] for label, values in zip(names, table.to_numpy().tolist(), strict=True)
    )
    cells = sheet.put(row, 1, [headings, *body], look.PERCENT, name)
    for at, style in enumerate([look.TEXT.but(wrap=True), *map(_style_of, table.columns)]):
        sheet.restyle(cells[:, at], style)
        sheet.restyle(cells[0, at], look.HEADER.but(align=style.align))
        sheet.restyle(cells[-1, at], style.but(bold=True, fill=look.PALE))
    return cells


def _style_of(heading: str) -> look.Style:
    if heading.startswith("Share"):
        return SHARE
    return _EXPOSURE if _is_exposure(heading) else look.PERCENT


def _is_exposure(heading: str) -> bool:
    return heading.lower().endswith("exposure")


def _factors(figures: Figures) -> pd.DataFrame:
    """In the model's order, and then Specific and Total."""
    exposures = figures.split("factor")[["Exposure"]]
    if figures.is_active:
        exposures["Active exposure"] = figures.split("factor", active=True)["Exposure"]
    table = exposures.join(contributions(figures, "factor"))
    groups = figures.model.factor_groups
    styles = {name: f"{name} (style)" for name in groups.index[groups == "Style"]}
    return table.rename(index=named_and_described(figures.model) | styles)


def _with_others(table: pd.DataFrame, most: int, label: str, by_size: bool = False) -> pd.DataFrame:
    """The rows with the largest share of risk or of tracking error, and one for all the rest.

    Unless it is to be `by_size`, the two measures take turns to choose, and rows keep their order.
    """
    shares = table.filter(like="Share of").abs().reset_index(drop=True)
    sizes = (shares if by_size else shares.rank()).max(axis=1)
    ranked = sizes.sort_values(ascending=False, kind="stable").index.tolist()
    count = most if len(table) > most + 1 else len(table)
    shown, rest = ranked[:count], ranked[count:]
    kept = table.iloc[shown if by_size else sorted(shown)]
    if not rest:
        return kept
    summed = [heading for heading in table.columns if not _is_exposure(heading)]
    return pd.concat([kept, table.iloc[rest][summed].sum().to_frame(label.format(len(rest))).T])


def _by_key(table: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return table.groupby(label_key, sort=False).sum()


def _labels(portfolio: Portfolio, ending: str = "") -> dict[str, str]:
    """By an asset's key. A proxy is not itself held, so its row goes by what it stands for."""
    names: dict[str, dict[str, None]] = {}
    labels = {}
    for holding in portfolio.holdings:
        if isnan(holding.weight):
            continue
        key, asset = label_key(holding.asset), holding.asset
        is_proxy = holding.standing == Standing.PROXY and not asset.startswith(f"{holding.name} (")
        held = names.setdefault(key, {})
        held[holding.name if is_proxy else asset] = None
        labels[key] = f"Cash in {asset}" if holding.standing == Standing.CASH else asset
        if list(held) != [asset]:
            labels[key] = f"{some_of(held, 2)} (as {asset})"
    return {key: label + ending for key, label in labels.items()}


def _cash_label(portfolio: Portfolio) -> str:
    """Cash is what the other weights leave of the whole."""
    left_out = sum(holding.standing == Standing.LEFT_OUT for holding in portfolio.holdings)
    return f"{CASH}, and {counted(left_out, 'holding')} left out" if left_out else CASH
