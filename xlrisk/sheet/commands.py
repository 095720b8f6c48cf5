"""What the buttons do. A host supplies a snapshot of its workbook and applies what comes back."""

import tempfile
from dataclasses import replace
from pathlib import Path

from xlrisk.errors import InputError
from xlrisk.templates import registry
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.book import Book
from xlrisk.templates.kit.form import Progress
from xlrisk.templates.kit.patch import Patch, make_patch
from xlrisk.templates.kit.snapshot import Snapshot


def rebuild(snapshot: Snapshot, progress: Progress, has_functions: bool = True) -> Patch:
    """The changes that bring an open template up to date. Nothing is changed here.

    Without `has_functions`, as on a Mac, xlrisk's formulas are written as their values.
    """
    book = rebuilt_book(snapshot, progress)
    return make_patch(replace(book, live=book.live and has_functions), snapshot)


def rebuilt_book(snapshot: Snapshot, progress: Progress) -> Book:
    template = _template_of(snapshot, "nothing to rebuild")
    return template.build(template.form.read(snapshot), progress)


def report_book(snapshot: Snapshot, progress: Progress) -> Book:
    template = _template_of(snapshot, "nothing to report on")
    return template.report(template.form.read(snapshot), progress)


def client_report(snapshot: Snapshot, progress: Progress) -> Path:
    return _to_open(report_book(snapshot, progress), "client-report")


def new_from_template(name: str) -> Path:
    template = registry.find(name)
    return _to_open(template.build_sample(), template.file_stem)


def _template_of(snapshot: Snapshot, lack: str) -> registry.Template:
    if snapshot.area("xlrisk_template") is None:
        raise InputError(
            f"This workbook has {lack}: it was not made from one of xlrisk's templates. Use New "
            "from template."
        )
    return registry.find(snapshot.value("xlrisk_template"))


def _to_open(book: Book, stem: str) -> Path:
    """In a new temporary folder, for the host to open as an unsaved copy and then remove."""
    path = Path(tempfile.mkdtemp(prefix="xlrisk-")) / f"{stem}{book.suffix}"
    path.write_bytes(xlsx.to_bytes(book))
    return path
