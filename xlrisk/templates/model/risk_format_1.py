"""Format 1's Risk sheet. It has the functions' results where its users' links expect them."""

from collections.abc import Mapping
from typing import Any

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.model import details, form, risk_parts
from xlrisk.templates.model.details import Largest
from xlrisk.templates.model.subject import Subject

WIDTHS = (2, 24, 12, 12, 12, 12, 3, 16, 13, 15, 12, 14, 3, 11)
_CHARTS = ((28, 7, 11, 5), (40, 1, 16, 5), (40, 7, 16, 5))


def place_choices(sheet: Sheet, settings: Mapping[str, Any]) -> list[Cells]:
    return [
        each.place(sheet, row, settings[each.name], 2, 6) for row, each in enumerate(form.LIVE, 3)
    ]


def write(sheet: Sheet, _: Sheet, subject: Subject, largest: Largest) -> list[Formula]:
    """Gives the sentences for the first sheet."""
    about = (
        "Model: {}. Risk is a year's standard deviation. The VaR's t5 has unit variance: unscaled, "
        "it is 29% higher."
    )
    if not subject.model.base_currency:
        about += " The model has no currencies, so the next two cells have no effect."
    with sheet.results("risk_model"):
        sheet.put(2, 1, f.say(about, subject.handle), look.SUBTITLE)
    with sheet.results("risk"):
        sheet.put(7, 1, "The portfolio", look.SECTION)
        rest = risk_parts.first_figures(subject)
        figures = risk_parts.write_figures(sheet, 8, {"TotalRisk": rest.pop("TotalRisk")})
        loss = f.addin("VAR_T5", figures["TotalRisk"], 0.99, 10, 1, 1, True)
        var = {"ValueAtRisk": risk_parts.Figure("VaR, 99% over 10 days, t5", loss)}
        figures |= risk_parts.write_figures(sheet, 9, var | rest)
        groups = _write_groups(sheet, subject)
        trust = _write_trust(sheet, subject)
    risk_parts.draw(sheet, _CHARTS, "Contribution", groups, largest)
    return [
        risk_parts.headline(subject, figures),
        risk_parts.sources(subject, groups, largest.factors[0]),
        risk_parts.trusted(subject, trust),
    ]


def _write_groups(sheet: Sheet, subject: Subject) -> Cells:
    sheet.put(15, 7, risk_parts.PAST_AND_STRESS, look.SECTION)
    details.table(sheet, 15, 1, "Risk by factor group", subject.split("group", active=False))
    title = (
        "Against the benchmark" if subject.benchmark else "The same, since there is no benchmark"
    )
    groups = details.table(sheet, 28, 1, title, subject.split("group"))
    for column, heading in ((7, "Last year"), (10, "Stress")):
        if formula := subject.returns(heading):
            sheet.put(16, column, heading + ", active" * bool(subject.benchmark), look.SUBTITLE)
            details.style_as_table(sheet, sheet.put(17, column, formula, look.PERCENT))
    return groups


def _write_trust(sheet: Sheet, subject: Subject) -> Cells | None:
    sheet.put(7, 7, f"How far to trust the {subject.measure.lower()}", look.SECTION)
    if (formula := subject.trust()) is None:
        sheet.put(8, 7, risk_parts.NO_RECORD, look.HINT)
        return None
    trust = sheet.put(8, 7, formula, look.PERCENT)
    sheet.restyle(trust[:, 0], look.TEXT)
    sheet.restyle(trust[:, 2], look.HINT.but(indent=1, size=8))
    sheet.restyle(trust[1, 1], look.number('0.00"×"'))
    return trust
