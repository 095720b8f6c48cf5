"""The command that goes from an analyst's own files to a risk report."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from xlrisk.cli import terminal
from xlrisk.cli.data import Reading, Recipe, with_options
from xlrisk.cli.terminal import option
from xlrisk.errors import Faults, InputError, collect_warnings
from xlrisk.functions import building
from xlrisk.functions.positions import universe_of
from xlrisk.inputs.cells.scalars import read_positive
from xlrisk.inputs.files.exports import rows_in_file
from xlrisk.inputs.positions.policies import Policy, policies_in
from xlrisk.inputs.positions.portfolio import StandIns
from xlrisk.inputs.positions.roster import Roster, one_asset
from xlrisk.inputs.positions.sources import proxies_in, statement_in_file, statements_at
from xlrisk.inputs.positions.statement import Statement, Statements, Terms
from xlrisk.saving import refuse_existing, save
from xlrisk.storage.handles import is_handle
from xlrisk.templates.kit import xlsx
from xlrisk.templates.risk import book, overview
from xlrisk.templates.risk.figures import Figures
from xlrisk.templates.risk.record import Record

_HELD, _MANY = "The portfolio", "Many portfolios"


@dataclass(frozen=True)
class Positions:
    holdings: Annotated[
        Path, option("The positions as they are exported, or a folder of portfolios.", panel=_HELD)
    ]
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
            help="A vendor's file of prices, or a folder or zip of them.", show_default=False
        ),
    ] = None,
    model: Annotated[
        str | None, option("A built model's handle or file, in place of prices.")
    ] = None,
    since: Annotated[
        Path | None, option("An earlier report or model workbook: say why risk changed since then.")
    ] = None,
    title: Annotated[str | None, option("The portfolio's name; else its file's.")] = None,
    output: Annotated[Path, option("The workbook to write.", "--output", "-o", shown=True)] = Path(
        "risk-report.xlsx"
    ),
    force: terminal.Force = False,
) -> None:
    """Write a portfolio's risk report, from prices and positions as they were exported."""
    output = output if output.suffix else output.with_suffix(".xlsx")
    read: dict[str, str] = {}
    roster = earlier = None
    with terminal.progress() as progress, collect_warnings() as checks:
        with Faults() as faults:
            with faults.noted():
                _check_output(output, force)
            with faults.noted():
                roster = positions.roster(reading)
            with faults.noted():
                if since is not None:
                    earlier = Record.in_file(since, roster.opened.name if roster else "")
            if (prices is None) == (model is None):
                raise InputError(
                    "Give either prices or --model HANDLE, as in: xlrisk report prices/ "
                    "--holdings positions.csv"
                )
            if prices is None:
                recipe.refuse_with_a_model()
                built = building.load_model(str(model))
                if not built.view and not is_handle(str(model)):
                    built.publish()  # tomorrow's --since will look for it in the store
            else:
                with faults.noted():
                    given = recipe.given_settings()
                market, read = recipe.market(prices, reading, progress)
            if roster is not None:
                roster = roster.checked(universe_of(built if prices is None else market))
        if prices is not None:
            built = building.finish(
                building.prepare_on(market, given, progress), recipe.name, progress
            )
            built.publish()
        assert roster is not None
        progress("Writing the report")
        figures = Figures.of(built, roster.opened)
        read |= roster.understood
        name = title or roster.opened.name or positions.holdings.stem
        written = book.build(figures, name, read, checks, earlier)
        if roster.has_overview:
            progress("Measuring every portfolio")
            overview.write_plain(written, roster, built)
    save(output, xlsx.to_bytes(written), force)
    terminal.list_read(read)
    terminal.say(written.summary)
    terminal.list_checks(checks)
    terminal.say(figures.model.handle, "Handle: ")
    terminal.say(f"Wrote {output}")


def _check_output(output: Path, force: bool) -> None:
    if output.suffix.lower() != ".xlsx":
        raise InputError(f"The report must be saved as .xlsx, not {output.name}.")
    if not force:
        refuse_existing(output)
