"""What the buttons do. A host supplies a snapshot of its workbook and applies what comes back."""

import math
import os
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from xlrisk.errors import InputError, collect_warnings
from xlrisk.inputs.files.opening import read_bytes
from xlrisk.templates import registry
from xlrisk.templates.kit import network, xlsx
from xlrisk.templates.kit.book import FORMAT, Book
from xlrisk.templates.kit.form import Progress
from xlrisk.templates.kit.patch import Patch, make_patch
from xlrisk.templates.kit.snapshot import Snapshot, of_bytes

_FIRST_BUTTONS = ("rebuild", "report")  # whose macros every workbook has
_COMPARED = {
    "TotalRisk": ("risk", ".3%"),
    "TrackingError": ("tracking error", ".3%"),
    "PortfolioValue": ("value", ",.0f"),
}


class Report(NamedTuple):
    path: Path  # a workbook in a temporary folder, which the host removes
    pdf: Path | None  # if the host is to export it there, and not to show it
    message: str  # to show afterwards, if any


def network_question(snapshot: Snapshot, answered_yes: bool = False) -> str | None:
    """What to ask before Rebuild or a report reads from a network, if anything.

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
    _drop_buttons_without_macros(book, saved)
    progress("Updating the workbook")
    with collect_warnings() as notes:
        rebuilding.rebuild(workbook, saved, own, book)
    return replace(book, checks=[*book.checks, *notes]), workbook.to_bytes()


def refuse_uncalculated(path: Path, saved: Snapshot) -> None:
    """In a saved workbook, a formula without a stored value would pass for a blank."""
    from xlrisk.templates.editing import rebuilding
    from xlrisk.templates.editing.workbook import Workbook

    form = _template_of(saved, "nothing to report on").form
    rebuilding.refuse_uncalculated(Workbook(read_bytes(path)), saved, form)


def report_book(snapshot: Snapshot, progress: Progress) -> Book:
    template = _template_of(snapshot, "nothing to report on")
    return template.report(template.form.read(snapshot), progress)


def risk_report_book(
    snapshot: Snapshot, progress: Progress, opened: str | None = None, **options: Any
) -> tuple[Book, str]:
    """With a remark for its sender, if the workbook does not show the same figures.

    `opened` names another portfolio than the one that the workbook has open.
    """
    template = _template_of(snapshot, "nothing to report on")
    filled = template.form.read(snapshot)
    if opened is not None:
        return template.risk_report(filled.but(OpenedPortfolio=opened), progress, **options), ""
    book = template.risk_report(filled, progress, **options)
    for name, (words, spec) in _COMPARED.items():
        ours, shown = book.value(name), snapshot.area(name) and snapshot.value(name)
        if _differ(ours, shown):
            return book, (
                f"The workbook is out of date: it shows a {words} of {shown:{spec}}, and its data "
                f"now give {ours:{spec}}, as in the report. Rebuild it, and the two agree."
            )
    return book, ""


def report(snapshot: Snapshot, progress: Progress, action: str) -> Report:
    """`action` is "report" for the client report or "risk", and may end in "_pdf"."""
    _refuse_unapproved(snapshot)
    kind, _, as_pdf = action.partition("_")
    if kind == "risk":
        book, remark = risk_report_book(snapshot, progress)
    else:
        book, remark = report_book(snapshot, progress), ""
    stem = "risk-report" if kind == "risk" else "client-report"
    if not as_pdf:
        return Report(_to_open(book, stem), None, remark)
    pdf = _unused_path(snapshot.folder or _documents(), book.footer or book.title)
    path = _to_open(book, stem, xlsx.to_printed_bytes)
    return Report(path, pdf, f"Wrote {pdf}\n\n{remark}".strip())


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


def _drop_buttons_without_macros(book: Book, saved: Snapshot) -> None:
    """A saved workbook keeps its own VBA, which has macros only for the buttons that it came with."""
    for sheet in book.sheets:
        for place, action in list(sheet.buttons):
            if action not in _FIRST_BUTTONS and not saved.area(name := f"xlrisk_button_{action}"):
                sheet.buttons.remove((place, action))
                del book.names[name]


def _differ(ours: Any, shown: Any) -> bool:
    are_numbers = isinstance(ours, float) and isinstance(shown, int | float)
    return are_numbers and not math.isclose(ours, shown, rel_tol=1e-6, abs_tol=1e-8)


def _documents() -> Path:
    folder = platformdirs.user_documents_path()
    return folder if folder.is_dir() else Path.home()


def _unused_path(folder: Path, title: str) -> Path:
    stem = " ".join(re.sub(r"[^\w &()+,-]", " ", title.replace(":", " -")).split())[:100]
    paths = (folder / f"{stem}{f' ({n})' * (n > 1)}.pdf" for n in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _to_open(book: Book, stem: str, to_bytes: Callable[[Book], bytes] = xlsx.to_bytes) -> Path:
    """In a new temporary folder, for the host to open as an unsaved copy and then remove."""
    path = Path(tempfile.mkdtemp(prefix="xlrisk-")) / f"{stem}{book.suffix}"
    path.write_bytes(to_bytes(book))
    return path
