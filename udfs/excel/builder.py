"""Builds the .xlam add-in for this interpreter and this xlwings, from the catalogue."""

import json
import site
import sys
import tempfile
import zipfile
from importlib import metadata, resources
from itertools import groupby
from pathlib import Path
from string import Template
from xml.sax.saxutils import escape, quoteattr

from xlrisk.udfs.archive import zipped
from xlrisk.udfs.excel import ansi
from xlrisk.udfs.excel.values import FAILURE_MARK

from xlrisk._version import __version__
from xlrisk.sheet.catalogue import FUNCTIONS, SheetFunction
from xlrisk.sheet.hosting import catalogue_digest
from xlrisk.templates.registry import TEMPLATES

PROPERTIES_PART = "docProps/core.xml"
_RIBBON_PART = "customUI/customUI.xml"
# Office ignores a ribbon unless its relationship and its namespace are of the same edition.
_RIBBON_RELATION = "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"


def build_addin(interpreter: str = sys.executable) -> bytes:
    from pyopenvba import ExcelFile

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "xlrisk.xlam"
        with ExcelFile.create_new(path) as addin:
            project = addin.vba_project()
            project.delete_module("Module1")
            for name, source in modules(interpreter).items():
                source = source.replace("\n", "\r\n")
                if name == "ThisWorkbook":
                    addin.set_module(name, source)
                else:
                    project.add_module(name, source)
            addin.save()
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
    relation = f'<Relationship Id="ribbon" Type="{_RIBBON_RELATION}" Target="{_RIBBON_PART}"/>'
    end = b"</Relationships>"
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(end, relation.encode() + end)
    parts[_RIBBON_PART] = _ribbon().encode()
    parts[PROPERTIES_PART] = _properties(interpreter).encode()
    return zipped(parts)


def modules(interpreter: str) -> dict[str, str]:
    values = {
        "xlwings": metadata.version("xlwings"),
        "library_folder": _text(str(library_folder())),
        "command": _text(_command(interpreter)),
        "failure_mark": FAILURE_MARK,
    }
    sources = {
        Path(file.name).stem: Template(file.read_text(encoding="ascii")).substitute(values)
        for file in sorted((resources.files(__package__) / "vba").iterdir(), key=str)
    }
    return sources | {"XlriskFunctions": _wrappers(), "XlriskHelp": _help()}


def library_name() -> str:
    return f"xlwings64-{metadata.version('xlwings')}.dll"


def library_folder() -> Path:
    """Where pip or conda put xlwings' DLL."""
    folders = [Path(sys.prefix), Path(sys.executable).parent, Path(site.getuserbase())]
    return next((folder for folder in folders if (folder / library_name()).exists()), folders[0])


def _command(interpreter: str) -> str:
    """What cmd.exe runs. The environment is mended first, since importing pywin32 relies on it."""
    code = (
        "from xlrisk.udfs.excel import ansi; ansi.mend_environment(); "
        "import xlwings; xlwings.serve('$(CLSID)')"
    )
    # Python finds what "pip install --user" put in place through a variable that may be garbled.
    packages = site.getusersitepackages()
    if not packages.isascii() and packages in sys.path:
        code = f"import site; site.addsitedir({packages!a}); {code}"
    # -P keeps Excel's current folder, which may be a workbook's, off the import path.
    return f'""{ansi.startable(interpreter)}" -P -c "{code}""'


def _wrappers() -> str:
    def wrapper(function: SheetFunction) -> str:
        names = ", ".join(argument.name for argument in function.arguments)
        declared = ", ".join(
            f"{'' if argument.required else 'Optional '}{argument.name} As Variant"
            for argument in function.arguments
        )
        body = f'{function.name} = XlriskCall("{function.name}", Array({names}))'
        if function.volatile:
            body = f"Application.Volatile\n    {function.name} = XlriskErrors()"
        return f"Public Function {function.name}({declared}) As Variant\n    {body}\nEnd Function\n"

    return "\n".join(["Option Explicit\n", *map(wrapper, FUNCTIONS.values())])


def _help() -> str:
    def options(function: SheetFunction) -> str:
        parts = [
            f'Macro:="\'" & ThisWorkbook.Name & "\'!{function.name}"',
            f"Description:={_text(function.summary)}",
            'Category:="xlrisk"',
        ]
        if function.arguments:
            helps = ", _\n            ".join(_text(a.wizard_help) for a in function.arguments)
            parts.append(f"ArgumentDescriptions:=Array({helps})")
        return "    Application.MacroOptions " + ", _\n        ".join(parts) + "\n"

    names = "".join(f'    FunctionNames = FunctionNames & " {name}"\n' for name in FUNCTIONS)
    return (
        "Option Explicit\nOption Private Module\n\n"
        f"Public Sub DescribeFunctions()\n{''.join(map(options, FUNCTIONS.values()))}End Sub\n\n"
        f"Public Function FunctionNames() As String\n{names}"
        "    FunctionNames = Trim$(FunctionNames)\nEnd Function\n"
    )


def _text(text: str) -> str:
    """A VBA expression for any text; VBA source itself is not Unicode."""
    pieces = []
    for is_ascii, run in groupby(text, str.isascii):
        characters = "".join(run)
        if is_ascii:
            pieces.append('"{}"'.format(characters.replace('"', '""')))
        else:
            units = characters.encode("utf-16-be").hex(" ", 2).upper().split()
            pieces += [f"ChrW(&H{unit})" for unit in units]
    return " & ".join(pieces) or '""'


def _ribbon() -> str:
    def button(name: str, label: str, image: str, tip: str) -> str:
        return (
            f'<button id="xlrisk{name}" label="{label}" size="large" imageMso="{image}" '
            f'onAction="Ribbon{name}" supertip="{tip}"/>'
        )

    templates = "".join(
        f'<button id="xlriskNew{t.name}" label={quoteattr(t.title)} tag="{t.name}" '
        'onAction="RibbonNew"/>'
        for t in TEMPLATES.values()
    )
    return (
        '<customUI xmlns="http://schemas.microsoft.com/office/2006/01/customui"><ribbon><tabs>'
        '<tab id="xlriskTab" label="xlrisk"><group id="xlriskGroup" label="xlrisk">'
        + button("Rebuild", "Rebuild", "RefreshAll", "Bring this workbook's results up to date.")
        + button(
            "Risk",
            "Risk report",
            "ChartTypeColumnInsertGallery",
            "Write the portfolio's risk, to send.",
        )
        + button(
            "Report",
            "Client report",
            "FilePrintPreview",
            "Write the validation as a plain workbook to send.",
        )
        + (
            '<menu id="xlriskPdf" label="PDF" size="large" imageMso="FileSaveAsPdfOrXps">'
            '<button id="xlriskRiskPdf" label="Risk report as PDF" tag="risk_pdf" '
            'onAction="RibbonPdf"/><button id="xlriskReportPdf" label="Client report as PDF" '
            'tag="report_pdf" onAction="RibbonPdf"/></menu>'
        )
        + (
            '<menu id="xlriskNew" label="New from template" size="large" '
            f'imageMso="FileNew">{templates}</menu>'
        )
        + button(
            "Explain",
            "Explain error",
            "ErrorChecking",
            "Say what is wrong with the selected formula.",
        )
        + "</group></tab></tabs></ribbon></customUI>"
    )


def _properties(interpreter: str) -> str:
    """`xlrisk doctor` reads the description back."""
    build = {
        "version": __version__,
        "catalogue": catalogue_digest(),
        "interpreter": interpreter,
        "xlwings": metadata.version("xlwings"),
    }
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?><cp:coreProperties '
        'xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" '
        'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>xlrisk</dc:title>'
        f"<dc:description>{escape(json.dumps(build))}</dc:description></cp:coreProperties>"
    )
