"""One model's statistics as native formulas. Their stored values come from xlrisk's own tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.kit.look import Style
from xlrisk.templates.report.reference import SEED, Reference, best_fit
from xlrisk.templates.validation.ledger import Ledger, ModelColumns
from xlrisk.validation import bias, breaches, exceedance, normality
from xlrisk.validation.significance import LEVEL, TIE

WIDTHS = (2, 36, 11, 11, 15, 42, 3, 11)
SPAN = 5
_TEST_COLUMNS = {
    "Test": look.TEXT,
    "Statistic": look.DECIMAL,
    "p-value": look.DECIMAL,
    "Verdict": look.WORD,
    "What it asks": look.TEXT,
}
_NOTE = look.HINT.but(indent=1)


class Listing:
    """Figures down a sheet, each with a name that a reviewer can follow."""

    def __init__(self, sheet: Sheet, prefix: str, row: int) -> None:
        self.sheet, self.prefix, self.row = sheet, prefix, row

    def section(self, title: str) -> None:
        self.sheet.section(self.row + 1, title)
        self.row += 2

    def add(
        self, key: str, label: str, formula: Any, style: Style = look.DECIMAL, note: str = ""
    ) -> Cells:
        row, self.row = self.row, self.row + 1
        self.sheet.put(row, 1, label, look.TEXT.ruled)
        self.sheet.put(row, 3, note, _NOTE.ruled, merged=3)
        return self.sheet.put(row, 2, formula, style.ruled, f"{self.prefix}_{key}")


@dataclass(frozen=True)
class BiasFigures:
    count: Cells
    bias: Cells
    low: Cells
    high: Cells
    kurtosis: Cells
    normality_p: Cells


@dataclass(frozen=True)
class BreachFigures:
    breaches: Cells
    expected: Cells
    zone: Cells
    recent_zone: Cells
    verdicts: Cells


def write_bias(
    listing: Listing, ledger: Ledger, model: ModelColumns, q_terms: Cells
) -> BiasFigures:
    z, add, evidence = model.ratio, listing.add, ledger.evidence
    shape, test = normality.normality(z.numbers), bias.bias_test(z.numbers)
    listing.section("Shape of return ÷ forecast")
    count = add("returns", "Returns", f.count(z), look.WHOLE)
    mean = add("mean", "Mean", f.mean(z), note="0 is right")

    def moment(power: int, value: float) -> Formula:
        return Formula(f"SUMPRODUCT(({z}-{mean})^{power})/{count}/STDEVP({z})^{power}", value)

    skew = add("skew", "Skew", moment(3, shape.skew), note="0 if normal")
    kurtosis = add(
        "kurtosis", "Kurtosis", moment(4, shape.kurtosis), note="3 if normal; more means fat tails"
    )
    formula = Formula(f"{count}/6*({skew}^2+({kurtosis}-3)^2/4)", shape.jarque_bera)
    statistic = add("jarque_bera", "Jarque-Bera statistic", formula, look.number("#,##0.0"))
    formula = Formula(f"EXP(-{statistic}/2)", shape.p_value)
    p_value = add(
        "normality_p", "Its p-value", formula, note="At 0.05 or less, the shape is not normal"
    )

    listing.section("Bias and stability")
    figure = add(
        "bias",
        "Bias statistic",
        f.native("STDEV", z, value=test.bias),
        note="1 is right; above 1, risk is underestimated",
    )
    add("normal_band", "Band for normal returns: 1 ±", f.root(2 / count))
    formula = Formula(
        f"SQRT((2+{bias.KURTOSIS_MARGIN}*MAX({kurtosis}-3,0))/{count})", test.fat_tail_half_width
    )
    half = add(
        "fat_tail_band",
        "Band allowing for fat tails: 1 ±",
        formula,
        note="The verdict uses this band",
    )
    low, high = (
        add("low", "Its low end", f.larger(1 - half, 0)),
        add("high", "Its high end", 1 + half),
    )
    rolling = model.rolling[evidence.window - 1 :]
    value = bias.mean_rolling_absolute_deviation(z.numbers, evidence.window)
    formula = Formula(f"SUMPRODUCT(ABS({rolling}-1))/COUNT({rolling})", value)
    add(
        "mrad",
        "Mean rolling absolute deviation",
        formula,
        note=f"Of the bias over {evidence.window} returns, from 1",
    )
    add("q", "Q statistic", f.native("AVERAGE", q_terms, value=test.q), note="Lower is better")
    add(
        "calibration",
        "Calibration factor B",
        f.deviation(ledger.returns) / f.mean(model.volatility),
        note="Realised volatility ÷ mean forecast",
    )
    later, earlier = model.volatility[1:], model.volatility[:-1]
    formula = Formula(
        f"SUMPRODUCT(ABS({later}/{earlier}-1))/({count}-1)",
        bias.forecast_change(model.volatility.numbers),
    )
    change = add("forecast_change", "Forecast change a period", formula, look.PERCENT)
    add(
        "turnover",
        "Turnover that it implies, a year",
        change * ledger.periods / 2,
        look.number("0%"),
        "If risk were held at a target every period",
    )
    return BiasFigures(count, figure, low, high, kurtosis, p_value)


def write_breaches(
    listing: Listing,
    ledger: Ledger,
    model: ModelColumns,
    waits: Cells,
    reference: Reference,
    days: Cells,
) -> BreachFigures:
    add, rate, breach = listing.add, ledger.rate, model.breach
    confidence = ledger.evidence.terms.confidence
    shortfall = None if model.shortfall is None else model.shortfall.numbers
    known = exceedance.exceedance_tests(
        ledger.returns.numbers, model.var.numbers, confidence, shortfall, SEED
    ).tests
    listing.section(f"Breaches of the {100 * confidence:g}% VaR")
    count = add("breaches", "Breaches", f.total(breach), look.WHOLE)
    expected = add("expected", "Expected", days * rate, look.number("#,##0.0"))
    again = add(
        "repeats",
        "Breaches the day after another",
        f.native(
            "SUMPRODUCT", breach[1:], breach[:-1], value=breach.numbers[1:] @ breach.numbers[:-1]
        ),
        look.WHOLE,
    )
    formula = Formula(
        f"IFERROR(MATCH(1,{breach},0),0)", int(breach.numbers.argmax() + 1) * bool(count.value)
    )
    first = add(
        "first_breach", "Row of the first breach", formula, look.WHOLE, "0 if there is none"
    )

    def zone(key: str, label: str, part: Cells) -> Cells:
        chance = f"BINOMDIST(SUM({part}),COUNT({part}),{rate},TRUE)"
        milder = f'IF({chance}>={exceedance.YELLOW_FROM},"Yellow","Green")'
        colour = f'IF({chance}>={exceedance.RED_FROM},"Red",{milder})'
        cells = add(
            key,
            label,
            Formula(f'IF(SUM({part})=0,"Green",{colour})', known[key].verdict),
            look.WORD,
        )
        listing.sheet.highlight(cells.area, look.VERDICTS)
        return cells

    whole = zone("traffic_light", "Basel traffic light, whole period", breach)
    recent = breach[-exceedance.BASEL_DAYS :]
    last = zone("traffic_light_recent", f"Basel traffic light, last {recent.area.rows}", recent)

    table = _TestTable(listing, known)
    short, rare = expected < exceedance.FEW_BREACHES, count < exceedance.FEW_BREACHES
    table.add(
        "binomial", count, f"IF({count}=0,1,1-BINOMDIST({count}-1,{days},{rate},TRUE))", short
    )

    def exact(key: str, statistics: Cells, chances: Cells, seen: Cells, weak: Formula) -> Cells:
        chance = f"MIN(SUMPRODUCT({chances}*({statistics}>={{}}-{TIE:.0E})),1)"
        return table.add(key, f"INDEX({statistics},{seen}+1)", chance, weak)

    proportion = exact("proportion", reference.proportion, reference.count_chance, count, short)
    never = f.either(short, count.equals(0))
    exact("first_failure", reference.first_failure, reference.wait_chance, first, never)
    starts, stops = count - again - breach[0], count - again - breach[-1]
    quiet = days - 1 - again - starts - stops
    apart = (
        best_fit(starts, quiet) + best_fit(again, stops) - best_fit(starts + again, quiet + stops)
    )
    chance = (
        f"IF({count}=0,1,_xlfn.HYPGEOM.DIST({count}-{again},{count},{days}-{count}+1,{days},TRUE))"
    )
    independence = table.add(
        "independence", f.larger(2 * apart, 0), chance, f.either(rare, count.equals(days))
    )

    def simulated(key: str, statistic: Any, weak: Formula) -> Cells:
        null = reference.simulated[key]
        return table.add(
            key,
            statistic,
            f"(1+SUMPRODUCT(--({null}>={{}}-{TIE:.0E})))/(1+COUNT({null}))",
            weak,
            stored=True,
        )

    simulated("conditional_coverage", proportion + independence, short)
    between = simulated("between_failures", f.total(waits), rare)
    simulated("mixed", proportion + between, short)
    if model.shortfall is not None:
        statistic = f"1+SUMPRODUCT({breach}*{ledger.returns}/{model.shortfall})/{expected}"
        table.add(
            "shortfall", statistic, _shortfall_chance(model, reference, count, expected), short
        )
    return BreachFigures(count, expected, whole, last, table.close())


def _shortfall_chance(
    model: ModelColumns, reference: Reference, count: Cells, expected: Cells
) -> str:
    reach = int(expected.value + 12 * np.sqrt(expected.value) + 30)  # beyond it, chances are nil
    k, chances = reference.k[1:reach], reference.count_chance[1:reach]
    mean = f"SUMPRODUCT({model.var}/{model.shortfall})/COUNT({model.var})"
    share = f"MIN({mean},{breaches.LARGEST_SHARE})"
    excess = f"((1-{{}})*{expected}-{k}*{share})"
    below = f"GAMMADIST(({excess}>0)*{excess}/(1-{share}),{k},1,TRUE)"
    return f"IF({count}=0,1,SUMPRODUCT({chances}*(1-{below})))"


class _TestTable:
    def __init__(self, listing: Listing, known: dict[str, exceedance.Outcome]) -> None:
        self._listing, self._known, self._verdicts = listing, known, list[Cells]()
        listing.row += 1
        listing.sheet.headings(listing.row, _TEST_COLUMNS)

    def add(
        self, key: str, statistic: Any, chance: str, weak: Formula, stored: bool = False
    ) -> Cells:
        """`chance` is the p-value's formula, with {} for the statistic."""
        self._listing.row += 1
        sheet, row, known = self._listing.sheet, self._listing.row, self._known[key]
        name = f"{self._listing.prefix}_{key}"
        sheet.put(row, 1, exceedance.NAMES[key] + " *" * stored, look.TEXT.ruled)
        style = look.WHOLE if key == "binomial" else look.DECIMAL
        figure = sheet.put(row, 2, Formula(f"{statistic}", known.statistic), style.ruled, name)
        p_value = sheet.put(
            row,
            3,
            Formula(chance.replace("{}", name), known.p_value),
            look.DECIMAL.ruled,
            f"{name}_p",
        )
        verdict = f.when(
            p_value <= LEVEL, exceedance.FAIL, f.when(weak, exceedance.TOO_FEW, exceedance.PASS)
        )
        self._verdicts.append(sheet.put(row, 4, verdict, look.WORD.ruled, f"{name}_verdict"))
        sheet.put(row, 5, known.note, look.HINT.ruled)
        return figure

    def close(self) -> Cells:
        verdicts = f.stacked(self._verdicts)
        self._listing.sheet.highlight(verdicts.area, look.VERDICTS)
        note = (
            "* The p-value is a formula over simulated VALUES on the Reference sheet. The others "
            "are exact."
        )
        self._listing.sheet.put(self._listing.row + 1, 1, note, look.HINT)
        self._listing.row += 2
        return verdicts


def add_audit_columns(
    ledger: Ledger, model: ModelColumns, reference: Reference
) -> tuple[Cells, Cells]:
    """Each row's term of the Q statistic and of Haas's."""
    z = model.ratio.each()
    q_terms = ledger.add(
        "Q term", f.when(z.equals(0), "", z * z - f.logarithm(z * z)), look.DECIMAL
    )
    rows = np.arange(1, model.breach.area.rows + 1)
    since = rows - np.maximum.accumulate(np.append(0, (rows * model.breach.numbers)[:-1]))
    own = ledger.upcoming(since)
    ledger.sheet.put(own.area.top, own.area.left, 1, look.WHOLE)
    ledger.add(
        "Days since a breach",
        (1 - model.breach[:-1].each()) * own[:-1].each() + 1,
        look.WHOLE,
        skipped=1,
    )
    by_wait = reference.first_failure
    term = f.native("INDEX", by_wait, own.each() + 1, value=by_wait.numbers[since.astype(int)])
    return q_terms, ledger.add("Haas term", model.breach.each() * term, look.DECIMAL)
