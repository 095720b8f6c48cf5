"""The model workbook's Change sheet: live formulas on today's holdings and on the last date's."""

from dataclasses import replace

from xlrisk.data.simulated import is_simulated
from xlrisk.errors import InputError
from xlrisk.functions.risk_model import fetch
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.form import Filled
from xlrisk.templates.kit.formulas import Formula
from xlrisk.templates.model.subject import Subject
from xlrisk.templates.risk import change
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import SIDES, Record

WIDTHS, PAST_WIDTHS = change.WIDTHS, (2, 12, 12, 26, 12, 3, 20, 14, 12)
FIRST = "There is no earlier date to compare with yet. Add the next day's prices, and Rebuild."


def write(sheet: Sheet, past: Sheet, filled: Filled, figures: Figures, subject: Subject) -> Formula:
    """Gives the result in words."""
    today = Record.of(replace(figures, model=fetch(subject.handle.value)))
    (day,) = today.figures
    earlier = without_the_sample(Record.read(filled.kept, figures.name), figures)
    last = [each for each in earlier.comparable if each < day][-1:]
    # A look at an old date must not lose the holdings that tomorrow is compared with.
    record = earlier.followed_by(today, [*last, *[d for d in earlier.comparable if d > day][-1:]])
    past.title("Past holdings", "What the Change sheet compares with. Rebuild keeps it.")
    with past.results("past_holdings"):
        held = record.write_holdings(past)
    with past.results("other_histories"):
        record.write_others(past)
    before = None
    for then in last:
        model = _in_base(str(record.figures[then][-1]), subject.base)
        before = change.Morning(then, held[then, SIDES[0]], model, held.get((then, SIDES[1])))
    now = change.Morning(day, subject.weights, subject.handle, subject.given_benchmark)
    return change.write(sheet, record, before, now, FIRST)


def _in_base(handle: str, base: Formula) -> Formula:
    """Another base currency is another view, not a change in risk."""
    try:
        return f.addin("REBASED_MODEL", handle, base) if base.value else f.literal(handle)
    except InputError:  # it has no such currency, or it is gone, which the comparison will say
        return f.literal(handle)


def without_the_sample(record: Record, figures: Figures) -> Record:
    """The sample's rows go when the user's own assets replace the sample's."""
    simulated = [
        day
        for day, sides in record.holdings.items()
        if is_simulated(name for name, _ in sides.get(SIDES[0], ()))
    ]
    if not simulated or is_simulated(figures.model.assets):
        return record
    kept = {day: row for day, row in record.figures.items() if day not in simulated}
    return replace(record, figures=kept)
