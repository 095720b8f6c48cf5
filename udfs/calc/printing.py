"""A report as PDF, made by a LibreOffice of our own, beside any that the user has open."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from xlrisk.udfs.calc.installer import find_unopkg

from xlrisk.errors import InputError
from xlrisk.templates.kit import xlsx
from xlrisk.templates.kit.book import Book

_PATIENCE = 180  # seconds
_WAY_OUT = "write the report as .xlsx, open it in Excel, and save the entire workbook as PDF."


def find_office() -> Path:
    unopkg = find_unopkg()
    # On Linux, Calc is a package of its own.
    if unopkg is None or (sys.platform == "linux" and not unopkg.with_name("scalc").exists()):
        raise InputError(
            f"A PDF needs LibreOffice Calc, which was not found. Install it; or {_WAY_OUT}"
        )
    return unopkg.with_name("soffice" + unopkg.suffix)


def to_pdf(book: Book) -> bytes:
    office = find_office()
    with tempfile.TemporaryDirectory(prefix="xlrisk-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (source := folder / "report.xlsx").write_bytes(xlsx.to_printed_bytes(book))
        # With the user's profile, an open LibreOffice would take the job and drop it.
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        options = ["--headless", "--norestore", "--convert-to", "pdf", "--outdir", name]
        said = _run([str(office), profile, *options, str(source)])
        if not (pdf := source.with_suffix(".pdf")).exists():
            raise InputError(
                f"LibreOffice made no PDF ({said or 'no reason given'}). So {_WAY_OUT}"
            )
        return pdf.read_bytes()


def _run(command: list[str]) -> str:
    """Gives what it said."""
    # LibreOffice would take a virtual environment's Python for its own, and fail.
    path = [p for p in os.get_exec_path() if not (Path(p).parent / "pyvenv.cfg").exists()]
    try:
        process = subprocess.Popen(
            command,
            env=os.environ | {"PATH": os.pathsep.join(path)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )
    except OSError as error:
        return str(error)
    try:
        return " ".join(process.communicate(timeout=_PATIENCE)[0].split())
    except subprocess.TimeoutExpired:
        return f"no answer in {_PATIENCE} seconds"
    finally:
        if process.poll() is None:
            if sys.platform != "win32":  # the program that works is a child of the one started
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
