"""Where a command puts a report: a workbook, or a PDF."""

from pathlib import Path

from xlrisk.cli import terminal
from xlrisk.errors import Faults, InputError
from xlrisk.saving import refuse_existing, save
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.book import Book


def is_pdf(path: Path) -> bool:
    return path.suffix.lower() == ".pdf"


def with_ending(path: Path) -> Path:
    return path if path.suffix else path.with_name(f"{path.name}.xlsx")


def check(path: Path, force: bool) -> None:
    """Before the long work."""
    if not is_pdf(path) and path.suffix.lower() != ".xlsx":
        raise InputError(f"The report must be saved as .xlsx or .pdf, not {path.name}.")
    with Faults() as faults:
        if is_pdf(path):
            from xlrisk.udfs.calc import printing

            with faults.noted():
                printing.find_office()
        if not force:
            refuse_existing(path)


def write(book: Book, path: Path, force: bool) -> None:
    if is_pdf(path):
        from xlrisk.udfs.calc import printing

        with terminal.progress() as progress:
            progress("Making the PDF")
            content = printing.to_pdf(book)
    else:
        content = xlsx.to_bytes(book)
    save(path, content, force)
