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
    if snapshot.area("xlrisk_template") is None:
        raise InputError(
            "This workbook has nothing to rebuild. Rebuild works in workbooks made from xlrisk's "
            "templates: use New from template."
        )
    template = registry.find(snapshot.value("xlrisk_template"))
    return template.build(template.form.read(snapshot), progress)


def new_from_template(name: str, live: bool = True) -> Path:
    """Write a template into a new temporary folder, for the host to open as an unsaved copy."""
    template = registry.find(name)
    book = template.build_sample(live)
    path = Path(tempfile.mkdtemp(prefix="xlrisk-")) / f"{template.file_stem}{book.suffix}"
    path.write_bytes(xlsx.to_bytes(book))
    return path
