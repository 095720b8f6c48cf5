"""The risk report to send, on the portfolio that the model workbook has open."""

from dataclasses import replace

from xlrisk.errors import InputError, collect_warnings
from xlrisk.functions import building
from xlrisk.functions.positions import universe_of
from xlrisk.inputs.cells import scalars
from xlrisk.names import label_text
from xlrisk.storage.handles import check_name
from xlrisk.templates.kit.book import Book
from xlrisk.templates.kit.form import Filled, Progress, Setting
from xlrisk.templates.model import form
from xlrisk.templates.model.change import without_the_sample
from xlrisk.templates.model.reading import read_for_one_client
from xlrisk.templates.risk import book
from xlrisk.templates.risk.cover import Cover
from xlrisk.templates.risk.figures import Figures, warn_of_another_currency
from xlrisk.templates.risk.record import Record
from xlrisk.templates.validation.form import AUTHOR, CLIENT, PORTFOLIO


def build(filled: Filled, progress: Progress, title: str = "", since: Record | None = None) -> Book:
    """With the figures that Rebuild gives. The other portfolios stay out: they may be other clients'.

    Without `since`, it compares with the date that the workbook's Change sheet does.
    """

    def text(setting: Setting) -> str:
        typed = filled.settings[setting.name]
        return "" if typed is None else label_text(typed)

    with collect_warnings() as checks:
        name = check_name(text(form.NAME) or form.NAME.default)
        view = scalars.read_choice(text(form.VIEW) or "market", form.VIEW.label, form.VIEW.choices)
        inputs = read_for_one_client(filled, progress)
        if inputs.roster is None:
            raise InputError("The Holdings sheet is empty, so there is no portfolio to report on.")
        member = inputs.roster.members[inputs.roster.chosen]
        prepared = building.prepare_on(inputs.market, inputs.settings, progress)
        model = building.finish_for_store(prepared, name, progress)
        model.publish()  # a later report's comparison will look for it in the store
        progress("Writing the report")
        sides = member.mandate.against(universe_of(model))
        if model.base_currency:
            hedge = filled.settings[form.HEDGE.name] or 0
            model = model.rebased(text(form.BASE) or model.base_currency).hedged(hedge)
            if sides[0].value:
                warn_of_another_currency(sides[0].currency, model.base_currency or "")
        figures = Figures(model, *sides, member.mandate.name, view, by_t5=filled.format == 1)
        read = {"Prices": inputs.understood, **member.mandate.understood}
        if inputs.is_simulated:
            read["The market"] = "simulated, and no company in it exists"
        cover = Cover(
            title or figures.name or text(PORTFOLIO) or "The portfolio",
            member.benchmark,
            member.limits,
            read,
            checks,
            text(CLIENT),
            text(AUTHOR),
        )
        return book.build(figures, cover, since or _earlier(filled, figures))


def _earlier(filled: Filled, figures: Figures) -> Record | None:
    """Without today's row, which the workbook has from its last Rebuild."""
    record = without_the_sample(Record.read(filled.kept, figures.name), figures)
    (today,) = Record.of(figures).figures
    record = replace(record, figures={d: row for d, row in record.figures.items() if d < today})
    return record if record.comparable else None
