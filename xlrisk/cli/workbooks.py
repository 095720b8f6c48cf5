"""The commands that write workbooks, with no spreadsheet program."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from xlrisk.cli import sending, terminal
from xlrisk.cli.data import Reading, with_options
from xlrisk.data.exports import sample_exports
from xlrisk.errors import InputError, collect_warnings, some_of
from xlrisk.inputs.cells.dates import is_written_date, read_date
from xlrisk.inputs.cells.numbers import parse_number
from xlrisk.inputs.cells.scalars import read_choice
from xlrisk.inputs.files.exports import Kind, read_export
from xlrisk.saving import refuse_existing, save
from xlrisk.templates import commands, registry
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.book import Book
from xlrisk.templates.kit.form import Filled, frame_rows

Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="The file to write.", show_default=False)
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", help="A setting as NAME=VALUE, such as LastMonthIn=1993-12.", show_default=False
    ),
]


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path("xlrisk-demo"),
    force: terminal.Force = False,
) -> None:
    """Write every workbook and some sample exports, and print the currency study's result."""
    books, files, makers = [], {}, registry.sample_makers()
    for number, (name, make) in enumerate(makers.items(), 1):
        terminal.say(name, f"[{number}/{len(makers)}] ", error=True)
        with terminal.progress():
            books.append(make())
            files[folder / name] = xlsx.to_bytes(books[-1])
    files |= {folder / "exports" / name: content for name, content in sample_exports().items()}
    changed = [
        path for path, new in files.items() if not path.is_file() or path.read_bytes() != new
    ]
    for path in () if force else changed:
        refuse_existing(path)
    for path in changed:
        save(path, files[path], overwrite=True)
    terminal.say(f"{books[0].summary}\n", f"\n{books[0].title}. ")
    terminal.say(f"Wrote {len(books)} workbooks into {folder}. Start with risk-report.xlsx.")
    terminal.say(
        'The reports and the macro-free files open anywhere. For the rest, first run "xlrisk install".'
    )
    names = ("prices", "positions.csv", "index-fund.csv")
    prices, holdings, fund = (
        f'"{p}"' if " " in str(p) else p for p in (folder / "exports" / n for n in names)
    )
    terminal.say("For a report from sample exports of a vendor and a custodian, run:")
    terminal.say(f"  xlrisk report {prices} --holdings {holdings} --benchmark {fund}")


@with_options(reading=Reading)
def template(
    reading: Reading,
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(registry.TEMPLATES)}.")],
    data: Annotated[
        Path | None,
        typer.Option(
            help="Your own file, folder or zip in place of the sample.", show_default=False
        ),
    ] = None,
    settings: Settings = None,
    macro_free: Annotated[
        bool, typer.Option("--macro-free", help="An .xlsx that needs no macros and no add-in.")
    ] = False,
    output: Output = None,
    force: terminal.Force = False,
) -> None:
    """Write a template workbook, with its sample or with your data."""
    chosen = registry.find(name)
    if not chosen.rebuildable:
        if data or settings or macro_free:
            raise InputError(f'The template "{name}" takes no data, settings or --macro-free.')
        _write(chosen.build_sample(), output, Path(chosen.file_stem), force)
        return
    with terminal.progress() as progress:
        if data is None:
            filled = chosen.sample()
        else:
            progress(f"Reading {data.name}")
            filled = _filled_from(chosen, [data], reading)
        filled = filled.but(**_read_settings(settings, chosen))
        book = chosen.build(replace(filled, live=not macro_free, folder=Path.cwd()), progress)
    _write(book, output, Path(chosen.file_stem + ("-macro-free" if macro_free else "")), force)


def rebuild(
    book: Annotated[Path, typer.Argument(help="A workbook made from a template.")],
    output: Output = None,
    force: terminal.Force = False,
    upgrade: Annotated[
        bool,
        typer.Option("--upgrade", help="Also give an older workbook today's settings and sheets."),
    ] = False,
) -> None:
    """Do what the Rebuild button does, into a new file that has all of your own work."""
    path = output or book.with_name(f"{book.stem}-rebuilt{book.suffix}")
    path = path if path.suffix else path.with_suffix(book.suffix)
    with terminal.progress() as progress:
        progress(f"Reading {book.name}")
        new, content = commands.rebuilt_file(book, progress, upgrade)
    if path.suffix.lower() != book.suffix.lower():
        raise InputError(f"This workbook must be saved as {book.suffix}, not {path.name}.")
    save(path, content, force)
    _tell(new, path)


@with_options(reading=Reading)
def validate(
    reading: Reading,
    file: Annotated[
        Path,
        typer.Argument(
            help="Dates, returns and a column of forecasts a model; or a workbook from a template."
        ),
    ],
    forecasts: Annotated[
        Path | None,
        typer.Option(help="The forecasts, if in a file of their own.", show_default=False),
    ] = None,
    periods_per_year: Annotated[
        float | None, typer.Option(help="For annual forecasts: 252, 52 or 12.", show_default=False)
    ] = None,
    client: Annotated[
        str | None, typer.Option(help="For the first page.", show_default=False)
    ] = None,
    settings: Settings = None,
    output: Annotated[
        Path | None, terminal.option("The report: an .xlsx or a .pdf.", "--output", "-o")
    ] = None,
    force: terminal.Force = False,
) -> None:
    """Test risk forecasts against returns, and write a report fit to send."""
    path = sending.with_ending(output or file.with_name(f"{file.name.partition('.')[0]}-report"))
    sending.check(path, force)
    with terminal.progress() as progress, collect_warnings() as checks:
        progress(f"Reading {file.name}")
        saved = snapshot.of_file(file) if file.suffix.lower() in (".xlsx", ".xlsm") else None
        if saved is not None and saved.area("xlrisk_template"):
            chosen = registry.find(saved.value("xlrisk_template"))
            filled = chosen.form.read(saved)
        else:
            chosen = registry.find("validation")
            filled = _filled_from(chosen, [file, forecasts], reading)
        flags = {"PeriodsPerYear": periods_per_year, "Client": client}
        given = {name: value for name, value in flags.items() if value is not None}
        book = chosen.report(filled.but(**given | _read_settings(settings, chosen)), progress)
    book.checks[:0] = checks
    sending.write(book, path, force)
    _tell(book, path)


def _filled_from(chosen: registry.Template, files: list[Path | None], reading: Reading) -> Filled:
    """The files go into the template's first sheets."""
    kinds: dict[str, Kind] = {
        "Prices": "returns" if reading.returns else "prices",
        "Rates": "rates",
    }
    tables = {}
    for sheet, file in zip(chosen.form.sheets, files, strict=False):
        if file is not None:
            export = read_export(
                file, kinds.get(sheet, "values"), reading.spelling, reading.choices
            )
            if sheet == "Prices":  # the other templates' results say what they rest on
                terminal.list_read({file.name: export.understood})
            tables[sheet] = frame_rows(export.frame)
    holds = {"PricesHold": "returns"} if reading.returns and "Prices" in tables else {}
    return chosen.form.filled(holds, tables)


def _write(book: Book, output: Path | None, stem: Path, force: bool) -> None:
    path = output or stem
    if output is None or not output.suffix:
        path = path.with_name(path.name + book.suffix)
    if path.suffix.lower() != book.suffix:
        other = ' For an .xlsx, add --macro-free to "xlrisk template".' if book.has_macro else ""
        raise InputError(f"This workbook must be saved as {book.suffix}, not {path.name}.{other}")
    save(path, xlsx.to_bytes(book), force)
    _tell(book, path)


def _tell(book: Book, path: Path) -> None:
    if book.summary:
        terminal.say(book.summary)
    terminal.list_checks(book.checks)
    terminal.say(f"Wrote {path}")


def _read_settings(pairs: list[str] | None, chosen: registry.Template) -> dict[str, Any]:
    names = list(chosen.form.defaults)
    settings: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(
                f'--set takes NAME=VALUE, not "{pair}". The names are {some_of(names, 99)}.'
            )
        settings[read_choice(key, "The setting's name", names)] = _as_typed(text)
    return settings


def _as_typed(text: str) -> Any:
    """What a cell would hold if the text were typed into it."""
    if is_written_date(text):
        return read_date(text, "The setting")
    number = parse_number(text, ".")
    return (text.strip() or None) if number is None else number
