"""The command that goes from an analyst's own files to a risk report."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from xlrisk.cli import sending, terminal
from xlrisk.cli.data import Reading, Recipe, flags_given, with_options
from xlrisk.cli.terminal import option
from xlrisk.errors import Faults, InputError, collect_warnings, some_of
from xlrisk.functions import building
from xlrisk.functions.positions import universe_of
from xlrisk.inputs.cells.scalars import read_positive
from xlrisk.inputs.files.exports import rows_in_file
from xlrisk.inputs.positions.policies import Policy, policies_in
from xlrisk.inputs.positions.portfolio import StandIns
from xlrisk.inputs.positions.roster import Roster, one_asset
from xlrisk.inputs.positions.sources import proxies_in, statement_in_file, statements_at
from xlrisk.inputs.positions.statement import Statement, Statements, Terms
from xlrisk.saving import save
from xlrisk.storage.handles import is_handle
from xlrisk.templates import commands
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.book import Book
from xlrisk.templates.kit.form import Progress
from xlrisk.templates.risk import book, overview
from xlrisk.templates.risk.cover import Cover
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import HISTORY, Record

_HELD, _MANY = "The portfolio", "Many portfolios"
_EXAMPLE = "xlrisk report prices/ --holdings positions.csv"


@dataclass(frozen=True)
class Positions:
    holdings: Annotated[
        Path | None,
        option("The positions as they are exported, or a folder of portfolios.", panel=_HELD),
    ] = None
    benchmark: Annotated[
        str | None,
        option("A file or folder of holdings or weights, or one asset's name.", panel=_HELD),
    ] = None
    proxy: Annotated[
        list[str] | None,
        option(
            "A stand-in as HOLDING=ASSET, =Cash or =typical; or a file of such pairs.", panel=_HELD
        ),
    ] = None
    fund: Annotated[
        list[str] | None, option("A fund to look through, as NAME=FILE.", panel=_HELD)
    ] = None
    value: Annotated[
        str | None, option("The whole value, if it is not the sum of the positions.", panel=_HELD)
    ] = None
    currency: Annotated[
        str | None, option("Of the values, if the file does not say.", panel=_HELD)
    ] = None
    account: Annotated[str | None, option("The only account to read.", panel=_HELD)] = None
    holdings_column: Annotated[
        str | None,
        option('The heading of the sizes, as "Held=quantity", "=value" or "=weight".', panel=_HELD),
    ] = None
    holdings_names: Annotated[
        str | None, option("The heading of the holdings' names.", panel=_HELD)
    ] = None
    limits: Annotated[
        Path | None,
        option("A file of each portfolio's benchmark and limits.", panel=_MANY),
    ] = None
    portfolio: Annotated[
        str | None, option("The one to report on in full; else the first.", panel=_MANY)
    ] = None
    portfolio_column: Annotated[
        str | None,
        option('The heading of their names, such as Account; "none" adds them up.', panel=_MANY),
    ] = None

    def roster(self, reading: Reading) -> Roster:
        assert self.holdings is not None
        spelling = reading.spelling
        plain = Terms(decimal=spelling.decimal)
        proxies: dict[str, str] = {}
        funds: dict[str, Statement] = {}
        policies: dict[str, Policy] = {}
        benchmark = None
        with Faults() as faults:
            with faults.noted():
                value = None if self.value is None else read_positive(self.value, "--value")
                terms = Terms(
                    self.holdings_column,
                    self.holdings_names,
                    self.account,
                    self.currency,
                    value,
                    spelling.decimal,
                    self.portfolio_column,
                )
                holdings = statements_at(self.holdings, terms, spelling.encoding)
            with faults.noted():
                benchmark = self._benchmark(plain, spelling.encoding)
            if self.limits is not None:
                with faults.noted():
                    rows = rows_in_file(self.limits, spelling)
                    policies = policies_in(rows, self.limits.name, spelling.decimal)
            for text in self.proxy or ():
                with faults.noted():
                    is_file = "=" not in text and Path(text).suffix
                    proxies |= (
                        proxies_in(rows_in_file(text, spelling), text)
                        if is_file
                        else terminal.pairs([text], "--proxy", "SNOW=CRM")
                    )
            for name, path in terminal.pairs(self.fund, "--fund", "IVV=ishares.csv").items():
                with faults.noted():
                    funds[name] = statement_in_file(path, plain, spelling.encoding)
        return Roster.of(holdings, benchmark, policies, StandIns(proxies, funds), self.portfolio)

    def _benchmark(self, terms: Terms, encoding: str | None) -> Statements | None:
        if self.benchmark is None:
            return None
        path = Path(self.benchmark.partition("#")[0]).expanduser()
        # A ticker's suffix, as in VUSA.L, is shorter than a file's.
        if path.exists() or len(path.suffix) > 3 or len(path.parts) > 1:
            found = statements_at(self.benchmark, terms, encoding)
            named = {name or path.stem: each for name, each in found.portfolios.items()}
            return replace(found, portfolios=named)
        return Statements({self.benchmark: one_asset(self.benchmark, "--benchmark")})


@with_options(positions=Positions, reading=Reading, recipe=Recipe)
def report(
    positions: Positions,
    reading: Reading,
    recipe: Recipe,
    prices: Annotated[
        Path | None,
        typer.Argument(
            help="A vendor's file of prices, or a folder or zip of them; or a model workbook.",
            show_default=False,
        ),
    ] = None,
    model: Annotated[
        str | None, option("A built model's handle or file, in place of prices.")
    ] = None,
    since: Annotated[
        Path | None, option("An earlier report or model workbook: say why risk changed since then.")
    ] = None,
    title: Annotated[str | None, option("The portfolio's name; else its file's.")] = None,
    output: Annotated[Path, option("An .xlsx or a .pdf.", "--output", "-o", shown=True)] = Path(
        "risk-report.xlsx"
    ),
    force: terminal.Force = False,
) -> None:
    """Write a portfolio's risk report, from prices and positions as they were exported."""
    output = sending.with_ending(output)
    request = _Request(positions, reading, recipe, prices, model, since, title, output, force)
    with terminal.progress() as progress:
        source = _from_workbook if positions.holdings is None else _from_exports
        written, read, last_words = source(request, progress)
    sending.write(written, output, force)
    terminal.list_read(read)
    terminal.say(written.summary)
    terminal.list_checks(written.checks)
    for label, text in last_words.items():
        terminal.say(text, f"{label}: ")
    terminal.say(f"Wrote {output}")
    if sending.is_pdf(output):
        terminal.say(_keep_workbook(written, output.with_suffix(".xlsx"), force))


@dataclass(frozen=True)
class _Request:
    positions: Positions
    reading: Reading
    recipe: Recipe
    prices: Path | None
    model: str | None
    since: Path | None
    title: str | None
    output: Path
    force: bool

    def earlier(self, portfolio: str) -> Record | None:
        if self.since is not None and sending.is_pdf(self.since):
            raise InputError(
                "--since takes a workbook, since a PDF does not hold the weights. Give the .xlsx "
                f"that xlrisk report wrote with {self.since.name}."
            )
        return None if self.since is None else Record.in_file(self.since, portfolio)


# The report, a line on each input, and labelled remarks for its sender alone.
_Written = tuple[Book, dict[str, str], dict[str, str]]


def _from_exports(request: _Request, progress: Progress) -> _Written:
    positions, recipe, prices = request.positions, request.recipe, request.prices
    read: dict[str, str] = {}
    roster = earlier = None
    with collect_warnings() as checks:
        with Faults() as faults:
            with faults.noted():
                sending.check(request.output, request.force)
            with faults.noted():
                roster = positions.roster(request.reading)
            with faults.noted():
                earlier = request.earlier(roster.opened.name if roster else "")
            if (prices is None) == (request.model is None):
                raise InputError(f"Give either prices or --model HANDLE, as in: {_EXAMPLE}")
            if prices is None:
                recipe.refuse_with_a_model()
                built = building.load_model(str(request.model))
                if not built.view and not is_handle(str(request.model)):
                    built.publish()  # tomorrow's --since will look for it in the store
            else:
                with faults.noted():
                    given = recipe.given_settings()
                market, read = recipe.market(prices, request.reading, progress)
            if roster is not None:
                roster = roster.checked(universe_of(built if prices is None else market))
        if prices is not None:
            built = building.finish_for_store(
                building.prepare_on(market, given, progress), recipe.name, progress
            )
            built.publish()
        assert roster is not None and positions.holdings is not None
        progress("Writing the report")
        figures, member = Figures.of(built, roster.opened), roster.members[roster.chosen]
        read |= roster.understood
        name = request.title or roster.opened.name or positions.holdings.stem
        cover = Cover(name, member.benchmark, member.limits, read, checks)
        written = book.build(figures, cover, earlier)
        if roster.has_overview:
            progress("Measuring every portfolio")
            overview.write_plain(written, roster, built)
    remarks = {"Handle": figures.model.handle}
    if len(roster.members) > 1 and not roster.is_by_choice:
        remarks["Portfolio"] = f"{roster.chosen}. For another in full, add --portfolio NAME."
    return written, read, remarks


def _from_workbook(request: _Request, progress: Progress) -> _Written:
    path, opened = request.prices, request.positions.portfolio
    saved = snapshot.of_file(path) if path and path.suffix.lower() in (".xlsx", ".xlsm") else None
    if path is None or saved is None or not saved.area("xlrisk_template"):
        raise InputError(
            f"Give --holdings, as in: {_EXAMPLE}. Only a model workbook, saved as .xlsx or .xlsm, "
            "needs none."
        )
    with Faults() as faults:
        with faults.noted():
            sending.check(request.output, request.force)
        if request.output.resolve() == path.resolve():
            faults.add(
                f"The report would replace the model workbook {path.name}. Name another file."
            )
        others = (replace(request.positions, portfolio=None), request.reading, request.recipe)
        if flags := ["--model"] * (request.model is not None) + flags_given(*others):
            faults.add(
                f"{path.name} has its own data and settings, so leave out {some_of(flags)}. Change "
                "them in the workbook."
            )
        shown = saved.area("PortfolioOpened") and saved.value("PortfolioOpened")
        earlier = request.earlier(opened or shown or "")
    commands.refuse_uncalculated(path, saved)
    written, remark = commands.risk_report_book(
        saved, progress, opened, title=request.title or "", since=earlier
    )
    return written, {}, {"Note": remark} if remark else {}


def _keep_workbook(written: Book, path: Path, force: bool) -> str:
    """Beside a PDF. Nobody named this file, so --force lets it replace only an earlier report."""
    content = xlsx.to_bytes(written)
    is_same = path.is_file() and path.read_bytes() == content
    if path.exists() and not (is_same or (force and _is_report(path))):
        return f"{path} exists and was left alone, so this report has no workbook for --since."
    save(path, content, overwrite=True)
    return f"Wrote {path}, with the whole lists. Give it to the next report's --since."


def _is_report(path: Path) -> bool:
    try:
        saved = snapshot.of_file(path)
    except InputError:
        return False
    return bool(saved.area(HISTORY)) and not saved.area("xlrisk_template")
