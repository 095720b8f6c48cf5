"""The model workbook's Overview sheet, where a portfolio is also chosen for the report."""

from dataclasses import replace

from xlrisk.functions.risk_model import fetch
from xlrisk.inputs.positions.roster import Roster
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.form import Filled
from xlrisk.templates.kit.formulas import Cells
from xlrisk.templates.model import form
from xlrisk.templates.risk import overview
from xlrisk.templates.risk.figures import Figures

WIDTHS = overview.WIDTHS
ALONE = "Holdings may have many: a column each, or one headed Portfolio. Limits go in Portfolios."


def write(
    sheet: Sheet, filled: Filled, roster: Roster | None, figures: Figures, handle: Cells
) -> str:
    """The figures are values, on the model as the Risk sheet has it, so that the two agree."""
    sheet.title("Overview", overview.ABOUT)
    # Calc compares an add-in's text only once it is joined to another.
    sheet.holds_while.append(f'{handle}&""={f.literal(handle.value)}')
    cell = form.OPENED.place(sheet, 4, filled.settings[form.OPENED.name], 2, 9)
    names = {"validate": "list", "source": "=OverviewPortfolios", "show_error": False}
    sheet.validations.append((cell.area, names))
    model = fetch(handle.value)
    if roster is None:
        found = [overview.standing_of("Equal weights", "", {}, replace(figures, model=model))]
    else:
        found = overview.standings(roster, lambda _: model)
    with sheet.results("overview"):
        unit = f" Risk is in {model.base_currency}, hedged as on Risk." * bool(model.base_currency)
        sheet.put(
            5,
            1,
            f"The other sheets are on {figures.name or 'this portfolio'}.{unit}",
            look.SUBTITLE,
        )
        overview.write(sheet, 6, found)
    sheet.heights[5] = 24
    return overview.sentence(found) if roster and roster.has_overview else ALONE
