"""What the Risk sheet has in every format: its first figures, its charts and its sentences."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xlrisk.errors import counted
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.charts import Axis, Chart, Series
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model.details import Largest
from xlrisk.templates.model.group_tables import NOT_THERE
from xlrisk.templates.model.subject import Subject

PAST_AND_STRESS = "Last year at today's weights (hypothetical), and the stress test"
NO_RECORD = (
    "How far to trust this is not known, for want of bias tests. They need two years of daily "
    "data, or four of monthly."
)


class Figure(NamedTuple):
    label: str
    formula: Formula | None
    style: look.Style = look.PERCENT


def first_figures(subject: Subject) -> dict[str, Figure]:
    """By their names in the workbook."""
    weights, handle, benchmark = subject.weights, subject.handle, subject.given_benchmark

    def relative(function: str) -> Formula | None:
        return benchmark and f.addin(function, weights, handle, benchmark)

    def hedged(share: int) -> Formula | None:
        if not subject.model.base_currency:
            return None
        model = f.addin("REBASED_MODEL", subject.unhedged, None, share)
        return f.addin("PORTFOLIO_RISK", weights, model)

    return {
        "TotalRisk": Figure("Risk", f.addin("PORTFOLIO_RISK", weights, handle)),
        "TrackingError": Figure("Tracking error", relative("PORTFOLIO_RISK")),
        "PredictedBeta": Figure("Predicted beta", relative("PREDICTED_BETA"), look.DECIMAL),
        "UnhedgedRisk": Figure("Risk, unhedged", hedged(0)),
        "HedgedRisk": Figure("Risk, fully hedged", hedged(1)),
    }


def write_figures(sheet: Sheet, row: int, figures: Mapping[str, Figure]) -> dict[str, Cells]:
    written = {}
    for at, (name, (label, formula, style)) in enumerate(figures.items(), row):
        sheet.put(at, 1, label)
        written[name] = sheet.put(at, 2, formula or NOT_THERE, style.but(bold=True))
    sheet.book.name_figures(**written)
    return written


def draw(
    sheet: Sheet,
    places: Sequence[tuple[int, int, int, int]],
    measure: str | Cells,
    groups: Cells,
    largest: Largest,
) -> None:
    """Rebuild cannot retitle a chart, so it is the legend that says which risk it shows."""
    drawn = {
        "by factor group": (groups[1:-1, 0], groups[1:-1, 2]),
        "the largest factors": largest.factors,
        "the largest assets": largest.assets,
    }
    for place, (title, (names, values)) in zip(places, drawn.items(), strict=True):
        series = [Series(measure, names, values, draw="bars")]
        title = f"Contributions to risk: {title}"
        sheet.chart(*place, Chart("bars", title, series, Axis(), Axis("", "0.0%")))


def headline(subject: Subject, figures: Mapping[str, Cells]) -> Formula:
    words = "The portfolio's risk is {} a year"
    if subject.is_equal_weights:
        assets = counted(len(subject.model.assets), "asset")
        words = (
            f"Holdings is empty, so this is for equal weights in {assets}: a risk of {{}} a year"
        )
    parts = [figures["TotalRisk"]]
    if subject.given_benchmark is not None:
        words += ", and its tracking error {}"
        parts.append(figures["TrackingError"])
    return f.say(f"{words}.", *(f.in_percent(part, 2) for part in parts))


def sources(subject: Subject, groups: Cells, factors: Cells) -> Formula:
    return f.say(
        f"Specific risk is {{}} of the {subject.measure.lower()}, and the largest factor is {{}}.",
        f.in_percent(groups[-2, 3], 0),
        factors[0],
    )


def trusted(subject: Subject, trust: Cells | None) -> Formula:
    if trust is None:
        return f.literal(NO_RECORD)
    return f.say(
        f"On similar portfolios, {subject.measure.lower()} has come out at {{}} times the model's "
        "forecast, which would make it {}. Apart from that, markets vary: one month in ten runs "
        "below {} or above {} a year.",
        f.fixed(trust[1, 1], 2),
        *(f.in_percent(trust[row, 1], 1) for row in (2, 3, 4)),
    )
