"""The report's ranking of models, as native formulas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation import wording
from xlrisk.templates.validation.figures import ANNUAL_RISK, Timeline
from xlrisk.templates.validation.ledger import SMALL, Ledger, ModelColumns
from xlrisk.validation import comparison
from xlrisk.validation.significance import LEVEL

WIDTHS = (2, 24, 7, 11, 13, 14, 8, 9, 23, 3, 11)
_CHART_ROWS = 20
_TOP = _CHART_ROWS + 6


@dataclass(frozen=True)
class Ranking:
    ranks: list[Cells]
    sentence: Formula


def write_comparison(
    sheet: Sheet, ledger: Ledger, models: Sequence[ModelColumns], time: Timeline
) -> Ranking:
    sheet.title(
        "Comparison of models",
        f"Whose forecasts of {ledger.evidence.risk_word} followed the returns most closely?",
    )
    names = [model.name for model in ledger.evidence.models]
    sheet.chart(4, 1, _CHART_ROWS, 8, _chart(ledger, models, time))
    forecasts = np.column_stack([model.volatility.numbers for model in models])
    known = {
        s.name: s for s in comparison.compare(ledger.returns.numbers, forecasts, names).standings
    }
    ledger.label("Comparison")
    losses = []
    for number, model in enumerate(models, 1):
        z, forecast = model.ratio.each(), model.volatility.each()
        losses.append(
            ledger.add(
                f"Loss, model {number}", z * z + f.logarithm(forecast * forecast), look.DECIMAL
            )
        )
    figures = ("Mean loss", "Over the best", "Standard error", "t", "p-value")
    first = {"Model": look.TEXT, "Rank": look.WHOLE}
    sheet.headings(
        _TOP - 1, first | dict.fromkeys(figures, look.DECIMAL) | {"Against the best": look.WORD}
    )
    listed = sheet.put(_TOP, 1, names, look.TEXT.ruled)
    fine = look.number("0.0000").ruled
    means = f.stacked(
        [sheet.put(row, 3, f.mean(loss), fine) for row, loss in enumerate(losses, _TOP)]
    )
    best = f.native("MATCH", f.least(means), means, 0, value=int(means.numbers.argmin()) + 1)
    lowest = f.native(
        "CHOOSE", best, *(loss.each() for loss in losses), value=losses[best.value - 1].numbers
    )
    best_loss = ledger.add("Loss of the best", lowest, look.DECIMAL)

    count, pairs = ledger.returns.area.rows, len(names) * (len(names) - 1) // 2
    ranks, verdicts = [], []
    for at, (name, loss) in enumerate(zip(names, losses, strict=True)):
        row, standing, prefix = _TOP + at, known[name], f"Model{at + 1}"
        text = f"SUMPRODUCT(--({means}<{means[at]}))+SUMPRODUCT(--({means[: at + 1]}={means[at]}))"
        ranks.append(
            sheet.put(row, 2, Formula(text, standing.rank), look.WHOLE.ruled, f"{prefix}_rank")
        )
        extra = sheet.put(row, 4, means[at] - f.least(means), fine, f"{prefix}_extra_loss")
        centred = ledger.add(
            f"Extra loss less its mean, model {at + 1}",
            loss.each() - best_loss.each() - extra,
            look.DECIMAL,
        )
        error = sheet.put(row, 5, _standard_error(centred), fine)
        t = sheet.put(
            row,
            6,
            f.when(error > 0, extra / error, 0),
            look.number("0.00;-0.00;").ruled,
            f"{prefix}_t",
        )
        text = f'IF({ranks[-1]}=1,"",MIN({pairs}*TDIST(ABS({t}),{count - 1},2),1))'
        p_value = sheet.put(
            row, 7, Formula(text, standing.p_value), look.DECIMAL.ruled, f"{prefix}_worse_p"
        )
        text = (
            f'IF({ranks[-1]}=1,"Best",IF({p_value}<={LEVEL},"Significantly worse","Not '
            'significantly worse"))'
        )
        verdicts.append(sheet.put(row, 8, Formula(text, standing.verdict), look.WORD.ruled))
    row = _TOP + len(names)
    note = (
        "A lower loss is better. The rank says nothing of the VaR, and the best of several models "
        "may still fail. Methods describes the loss and the test."
    )
    sheet.paragraph(row, note, 8, look.NOTE)
    worse = f.count_of(f.stacked(verdicts), "Significantly worse")
    leader = f.native("INDEX", listed, best, value=names[best.value - 1])
    sentence = wording.first_in_rank(leader, worse, ledger.evidence)
    if len(names) > 2:
        sentence = f.say("{}{}", sentence, _write_outliers(sheet, row + 2, ledger, models))
    return Ranking(ranks, sentence)


def _chart(ledger: Ledger, models: Sequence[ModelColumns], time: Timeline) -> Chart:
    evidence, colours = ledger.evidence, look.SERIES
    series = [
        Series(
            model.name,
            time.cells,
            columns.annual,
            colours[at % len(colours)],
            "line" if at < len(colours) else "dashes",
        )
        for at, (model, columns) in enumerate(zip(evidence.models, models, strict=True))
    ]
    title = f"Each model's forecast of {evidence.risk_word}"
    return Chart("scatter", title, series, time.axis, ANNUAL_RISK)


def _standard_error(centred: Cells) -> Formula:
    lags = comparison.lags_for(centred.area.rows)
    terms = [f"SUMSQ({centred})"]
    terms += [
        f"2*(1-{lag}/{lags + 1})*SUMPRODUCT({centred[lag:]},{centred[:-lag]})"
        for lag in range(1, lags + 1)
    ]
    return Formula(
        f"SQRT({'+'.join(terms)})/COUNT({centred})", comparison.standard_error(centred.numbers)
    )


def _write_outliers(
    sheet: Sheet, top: int, ledger: Ledger, models: Sequence[ModelColumns]
) -> Formula:
    sheet.section(top, "Outliers among the forecasts")
    forecasts = [model.volatility for model in models]
    values = np.median([forecast.numbers for forecast in forecasts], axis=0)
    middle = ledger.add(
        "Median forecast", f.native("MEDIAN", *(c.each() for c in forecasts), value=values), SMALL
    )
    sheet.heading(top + 1, 1, "Model", look.TEXT)
    sheet.heading(top + 1, 2, "Forecast ÷ median, typically", look.DECIMAL, merged=2)
    sheet.heading(top + 1, 4, "Dates 1.5 times apart", look.DECIMAL, merged=2)
    sheet.heading(top + 1, 6, "Against the others", look.WORD, merged=3)
    verdicts = []
    for row, (model, forecast) in enumerate(
        zip(ledger.evidence.models, forecasts, strict=True), top + 2
    ):
        sheet.put(row, 1, model.name, look.TEXT.ruled)
        ratio, apart = forecast.numbers / values, comparison.APART
        relative = ledger.add(
            f"Forecast ÷ median, model {row - top - 1}",
            forecast.each() / middle.each(),
            look.DECIMAL,
        )
        typical = sheet.put(row, 2, f.median(relative), look.DECIMAL.ruled, merged=2)
        formula = Formula(
            f"SUMPRODUCT(({relative}>{apart})+({relative}<1/{apart}))/COUNT({relative})",
            np.mean((ratio > apart) | (ratio < 1 / apart)),
        )
        share = sheet.put(row, 4, formula, look.number("0.0%").ruled, merged=2)
        verdict = f.when(
            f.either(typical > apart, typical < 1 / f.literal(apart)),
            "Outlier",
            f.when(share > comparison.AT_TIMES, "Apart at times", "Close to them"),
        )
        verdicts.append(sheet.put(row, 6, verdict, look.WORD.ruled, merged=3))
    found = f.count_of(f.stacked(verdicts), "Outlier")
    return f.when(
        found > 0, f.say(" Models whose forecasts are far from the others': {}.", found), ""
    )
