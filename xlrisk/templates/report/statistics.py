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

WIDTHS = (2, 33, 9, 9, 13, 11, 11, 25, 3, 11)
SPAN = 7
_TEST_COLUMNS = {
    "Test": look.TEXT,
    "Statistic": look.DECIMAL,
    "p-value": look.DECIMAL,
    "Alone, at 5%": look.WORD,
    "Reference": look.TEXT,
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
        self.sheet.put(row, 3, note, _NOTE.ruled, merged=SPAN - 2)
        return self.sheet.put(row, 2, formula, style.ruled, f"{self.prefix}_{key}")


@dataclass(frozen=True)
class BiasFigures:
    count: Cells
    bias: Cells
    kurtosis: Cells


def write_bias(
    listing: Listing, ledger: Ledger, model: ModelColumns, q_terms: Cells
) -> BiasFigures:
    z, add, evidence = model.ratio, listing.add, ledger.evidence
    shape, test = normality.normality(z.numbers), bias.bias_test(z.numbers)
    listing.section(f"Shape of {evidence.return_word} ÷ forecast")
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
    add("normality_p", "Its p-value", formula, note="At 0.05 or less, the shape is not normal")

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
        note="At 95%, for this test alone",
    )
    add("low", "Its low end", f.larger(1 - half, 0))
    add("high", "Its high end", 1 + half)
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
    return BiasFigures(count, figure, kurtosis)


def write_breaches(
    listing: Listing,
    ledger: Ledger,
    model: ModelColumns,
    haas_terms: Cells,
    reference: Reference,
    days: Cells,
) -> None:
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
        "Breaches straight after another",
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

    def zone(key: str, label: str, part: Cells, note: str) -> None:
        chance = f"BINOMDIST(SUM({part}),COUNT({part}),{rate},TRUE)"
        milder = f'IF({chance}>={exceedance.YELLOW_FROM},"Yellow","Green")'
        colour = f'IF({chance}>={exceedance.RED_FROM},"Red",{milder})'
        light = Formula(f'IF(SUM({part})=0,"Green",{colour})', known[key].verdict)
        add(key, label, light, look.number("General"), note)

    zone("traffic_light", "Basel's rule on the whole period", breach, "Not part of the verdict")
    recent = breach[-exceedance.BASEL_DAYS :]
    note = f"Basel defines it for {exceedance.BASEL_DAYS} days"
    zone("traffic_light_recent", f"Basel's rule on the last {recent.area.rows}", recent, note)

    table = _TestTable(listing, known)
    short, rare = expected < exceedance.FEW_BREACHES, count < exceedance.FEW_BREACHES
    table.add(
        "binomial", count, f"IF({count}=0,1,1-BINOMDIST({count}-1,{days},{rate},TRUE))", short
    )

    def exact(
        key: str,
        statistics: Cells,
        chances: Cells,
        seen: Cells,
        weak: Formula,
        ways: Formula | None = None,
    ) -> Cells:
        chance = f"MIN(SUMPRODUCT({chances}*({statistics}>={{}}-{TIE:.0E})),1)"
        return table.add(key, f"INDEX({statistics},{seen}+1)", chance, weak, ways=ways)

    ways = f.when(count > expected, exceedance.TOO_MANY_BREACHES, exceedance.TOO_FEW_BREACHES)
    proportion = exact(
        "proportion", reference.proportion, reference.count_chance, count, short, ways
    )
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
            "Simulated",
        )

    simulated("conditional_coverage", proportion + independence, short)
    between = simulated("between_failures", f.total(haas_terms), rare)
    simulated("mixed", proportion + between, short)
    if model.shortfall is not None:
        statistic = f"1+SUMPRODUCT({breach}*{ledger.returns}/{model.shortfall})/{expected}"
        table.add(
            "shortfall",
            statistic,
            _shortfall_chance(model, reference, count, expected),
            short,
            "Gamma",
        )
    table.close()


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
        self._listing, self._known = listing, known
        listing.row += 1
        listing.sheet.headings(listing.row, _TEST_COLUMNS)
        listing.sheet.heading(listing.row, 6, "What it asks, or found", look.TEXT, merged=2)

    def add(
        self,
        key: str,
        statistic: Any,
        chance: str,
        weak: Formula,
        law: str = "Exact",
        ways: Formula | None = None,
    ) -> Cells:
        """`chance` is the p-value's formula, with {} for the statistic. `ways` words a failure."""
        self._listing.row += 1
        sheet, row, known = self._listing.sheet, self._listing.row, self._known[key]
        name = f"{self._listing.prefix}_{key}"
        sheet.put(row, 1, exceedance.NAMES[key], look.TEXT.ruled)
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
        sheet.put(row, 4, verdict, look.WORD.ruled, f"{name}_verdict")
        sheet.put(row, 5, law, look.TEXT.ruled)
        question = exceedance.QUESTIONS[key]
        note = question if ways is None else f.when(p_value <= LEVEL, ways, question)
        sheet.put(row, 6, note, look.HINT.ruled, merged=2)
        return figure

    def close(self) -> None:
        note = (
            "These do not decide the verdict: each fails up to one right model in twenty, so one "
            "failure among them is common. Methods gives each reference distribution."
        )
        self._listing.sheet.paragraph(self._listing.row + 1, note, SPAN, look.NOTE)


def add_audit_columns(
    ledger: Ledger, model: ModelColumns, waits: Cells, reference: Reference
) -> tuple[Cells, Cells]:
    """Each row's term of the Q statistic and of Haas's."""
    z = model.ratio.each()
    q_terms = ledger.add(
        "Q term", f.when(z.equals(0), "", z * z - f.logarithm(z * z)), look.DECIMAL
    )
    by_wait = reference.first_failure
    known = by_wait.numbers[waits.numbers.astype(int)]
    term = f.native("INDEX", by_wait, waits.each() + 1, value=known)
    return q_terms, ledger.add("Haas term", model.breach.each() * term, look.DECIMAL)
