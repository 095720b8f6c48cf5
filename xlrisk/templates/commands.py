"""What the buttons do. A host supplies a snapshot of its workbook and applies what comes back."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from xlrisk.errors import InputError, collect_warnings
from xlrisk.inputs.files.opening import read_bytes
from xlrisk.templates import registry
from xlrisk.templates.kit import network, xlsx
from xlrisk.templates.kit.book import FORMAT, Book
from xlrisk.templates.kit.form import Progress
from xlrisk.templates.kit.patch import Patch, make_patch
from xlrisk.templates.kit.snapshot import Snapshot, of_bytes


def network_question(snapshot: Snapshot, answered_yes: bool = False) -> str | None:
    """What to ask before Rebuild or Client report reads from a network, if anything.

    After a yes, call it again with `answered_yes`, which is remembered on this computer.
    """
    if snapshot.area("xlrisk_template") is None:
        return None
    form = registry.find(snapshot.value("xlrisk_template")).form
    paths = network.unapproved(form.paths(form.read(snapshot)), snapshot.folder)
    if not paths:
        return None
    if answered_yes:
        network.approve(paths)
        return None
    places = "\n".join(sorted({str(network.place_of(path)) for path in paths}))
    return (
        f"This workbook names files on a network, in:\n\n{places}\n\nReading them may sign you in "
        "there. Say yes only if you know and trust the place; you will not be asked about it "
        "again.\n\nRead them?"
    )


def rebuild(snapshot: Snapshot, progress: Progress, has_functions: bool = True) -> Patch:
    """The changes that bring an open template up to date. Nothing is changed here.

    Without `has_functions`, as on a Mac, xlrisk's formulas are written as their values.
    """
    _refuse_unapproved(snapshot)
    book = rebuilt_book(snapshot, progress, has_functions=has_functions)
    return make_patch(replace(book, live=book.live and has_functions), snapshot)


def rebuilt_book(snapshot: Snapshot, progress: Progress, **changes: Any) -> Book:
    """In the workbook's own format, unless `changes` to what was filled in say otherwise."""
    template = _template_of(snapshot, "nothing to rebuild")
    return template.build(replace(template.form.read(snapshot), **changes), progress)


def rebuilt_file(path: Path, progress: Progress, upgrade: bool = False) -> tuple[Book, bytes]:
    """A saved workbook brought up to date, with all else in it as it was."""
    from xlrisk.templates.editing import rebuilding
    from xlrisk.templates.editing.workbook import Workbook

    content = read_bytes(path)
    saved = of_bytes(content, path)
    form = _template_of(saved, "nothing to rebuild").form
    workbook = Workbook(content)
    rebuilding.refuse_uncalculated(workbook, saved, form)
    book = own = rebuilt_book(saved, progress)
    if upgrade and own.format < FORMAT:
        book = rebuilt_book(saved, progress, format=FORMAT)
    progress("Updating the workbook")
    with collect_warnings() as notes:
        rebuilding.rebuild(workbook, saved, own, book)
    return replace(book, checks=[*book.checks, *notes]), workbook.to_bytes()


def report_book(snapshot: Snapshot, progress: Progress) -> Book:
    template = _template_of(snapshot, "nothing to report on")
    return template.report(template.form.read(snapshot), progress)


def client_report(snapshot: Snapshot, progress: Progress) -> Path:
    _refuse_unapproved(snapshot)
    return _to_open(report_book(snapshot, progress), "client-report")


def new_from_template(name: str) -> Path:
    template = registry.find(name)
    return _to_open(template.build_sample(), template.file_stem)


def _refuse_unapproved(snapshot: Snapshot) -> None:
    if network_question(snapshot):
        raise InputError(
            "This workbook names files on a network, which are not read without your yes. Press "
            'the button again; if it does not ask, run "xlrisk install".'
        )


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
