"""The workbooks' only VBA: a button that hands over to whichever add-in is installed."""

import tempfile
from functools import cache
from importlib import resources
from pathlib import Path

# By action: the caption, and the macro.
BUTTONS = {
    "rebuild": ("Rebuild", "RebuildButton"),
    "report": ("Client report", "ReportButton"),
    "risk": ("Risk report", "RiskButton"),
}


@cache
def project() -> bytes:
    """A vbaProject.bin with the button's macro in it. Excel adds the later sheets' modules."""
    from pyopenvba import ExcelFile

    source = (resources.files(__package__) / "Buttons.bas").read_text(encoding="ascii")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "book.xlsm"
        with ExcelFile.create_new(path) as book:
            book.vba_project().rename_module("Module1", "Buttons")
            book.set_module("Buttons", source.replace("\n", "\r\n"))
            book.save()
        with ExcelFile(path) as book:
            return bytes(book.vba_project_bytes())
