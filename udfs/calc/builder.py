"""Builds the .oxt extension for this interpreter, from the catalogue."""

import json
import sys
from importlib import resources
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from xlrisk.udfs.archive import zipped
from xlrisk.udfs.calc.extension import settings

from xlrisk._version import __version__
from xlrisk.sheet.catalogue import FUNCTIONS, Argument, SheetFunction
from xlrisk.sheet.hosting import catalogue_digest
from xlrisk.sheet.log import NOTHING_TO_REPORT
from xlrisk.templates.kit.macro import BUTTONS
from xlrisk.templates.registry import TEMPLATES

IDENTIFIER = "org.xlrisk.calc"
# "xlrisk doctor" reads what follows this back from LibreOffice's list of extensions.
DESCRIPTION = "Portfolio risk functions. Build:"
DEFAULT_TIMEOUT = 60.0
_SPREADSHEET = "com.sun.star.sheet.SpreadsheetDocument"
_CONFIGURATION = "application/vnd.sun.star.configuration-data"
_MEDIA_TYPES = {
    "XFunctions.idl": "application/vnd.sun.star.uno-typelibrary;type=RDB",
    "xlrisk.components": "application/vnd.sun.star.uno-components",
    "CalcAddIns.xcu": _CONFIGURATION,
    "Addons.xcu": _CONFIGURATION,
    "Jobs.xcu": _CONFIGURATION,
    "WindowState.xcu": _CONFIGURATION,
}


def build_extension(timeout: float = DEFAULT_TIMEOUT) -> bytes:
    build = {"version": __version__, "catalogue": catalogue_digest(), "worker": worker_command()}
    files = {
        "META-INF/manifest.xml": _manifest(),
        "description.xml": _description(),
        "description.txt": f"{DESCRIPTION} {json.dumps(build)}",
        "XFunctions.idl": _interface(),
        "xlrisk.components": _components(),
        "CalcAddIns.xcu": _function_help(),
        "Addons.xcu": _buttons(),
        "Jobs.xcu": _jobs(),
        "WindowState.xcu": _toolbar_name(),
        f"pythonpath/xlrisk_calc/{settings.FILE_NAME}": json.dumps(_settings(timeout), indent=1),
    }
    for source in resources.files("xlrisk.udfs.calc.extension").iterdir():
        if source.name.endswith(".py"):
            folder = "" if source.name == "component.py" else "pythonpath/xlrisk_calc/"
            files[folder + source.name] = source.read_text(encoding="utf-8")
    return zipped({name: text.encode() for name, text in files.items()})


def worker_command() -> list[str]:
    # -P keeps the current folder, which may be a workbook's, off the import path.
    return [sys.executable, "-P", "-m", "xlrisk.udfs.calc.worker"]


def _settings(timeout: float) -> dict[str, Any]:
    # An argument is named here if a blank and a 0 mean different things for it.
    functions = {
        name: ["" if a.default is False or a.default == 0 else a.name for a in function.arguments]
        for name, function in FUNCTIONS.items()
    }
    return {
        "worker": worker_command(),
        "timeout": timeout,
        "functions": functions,
        "buttons": BUTTONS,
        "no_errors": NOTHING_TO_REPORT,
    }


def _manifest() -> str:
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{path}" manifest:media-type="{kind}"/>'
        for path, kind in _MEDIA_TYPES.items()
    )
    namespace = 'xmlns:manifest="http://openoffice.org/2001/manifest"'
    return f"<manifest:manifest {namespace}>{entries}</manifest:manifest>"


def _description() -> str:
    return (
        '<description xmlns="http://openoffice.org/extensions/description/2006">'
        f'<identifier value="{IDENTIFIER}"/><version value="{__version__}"/>'
        '<display-name><name lang="en">xlrisk</name></display-name>'
        '<extension-description><src xmlns:xlink="http://www.w3.org/1999/xlink" lang="en" '
        'xlink:href="description.txt"/></extension-description></description>'
    )


def _interface() -> str:
    def method(function: SheetFunction) -> str:
        volatile = "com::sun::star::sheet::XVolatileResult"
        result = volatile if function.volatile else "sequence< sequence< any > >"
        # Calc fills a parameter of this type with the calling document, and hides it from users.
        parameters = ["[in] com::sun::star::beans::XPropertySet document"]
        parameters += [f"[in] any {_parameter(at)}" for at in range(len(function.arguments))]
        return f"  {result} {function.name}({', '.join(parameters)});\n"

    methods = "".join(map(method, FUNCTIONS.values()))
    return f"module org {{ module xlrisk {{ interface XFunctions {{\n{methods}}}; }}; }};\n"


def _parameter(at: int) -> str:
    """The wizard finds an argument's help by this name. Its own may be a keyword of the interface."""
    return f"argument{at}"


def _components() -> str:
    services = (settings.FUNCTIONS_SERVICE, settings.COMMANDS_SERVICE, settings.JOB_SERVICE)
    implementations = "".join(
        f'<implementation name="{name}"><service name="{name}"/></implementation>'
        for name in services
    )
    return (
        '<components xmlns="http://openoffice.org/2010/uno-components">'
        f'<component loader="com.sun.star.loader.Python" uri="./component.py">{implementations}'
        "</component></components>"
    )


def _function_help() -> str:
    def help_on(argument: Argument) -> str:
        # Calc calls each argument optional that takes both a value and a range.
        return f"{'Always needed. ' * argument.required}{argument.wizard_help}"

    def described(function: SheetFunction) -> str:
        parameters = (
            _node(_parameter(at), _text("DisplayName", a.name), _text("Description", help_on(a)))
            for at, a in enumerate(function.arguments)
        )
        return _node(
            function.name,
            _text("DisplayName", function.name),
            _text("Description", function.summary),
            _value("Category", "Add-In"),
            _text("CompatibilityName", function.name),
            _group("Parameters", *parameters),
        )

    functions = _group("AddInFunctions", *map(described, FUNCTIONS.values()))
    return _configuration(
        "CalcAddIns", _group("AddInInfo", _node(settings.FUNCTIONS_SERVICE, functions))
    )


def _buttons() -> str:
    def item(key: str, title: str, command: str) -> str:
        return _node(
            key,
            _value("URL", f"service:{settings.COMMANDS_SERVICE}?{command}"),
            _text("Title", title),
            _value("Target", "_self"),
            _value("Context", _SPREADSHEET),
        )

    buttons = (
        item("b1", "Rebuild", "rebuild"),
        item("b2", "Risk report", "risk"),
        item("b3", "Client report", "report"),
        item("b7", "Explain error", "explain"),
        item("b8", "Whole table", "table"),
    )
    pdfs = (
        item("b4", "Risk report as PDF", "risk_pdf"),
        item("b5", "Client report as PDF", "report_pdf"),
    )
    templates = (
        item(f"t{at}", t.title, f"new={t.name}") for at, t in enumerate(TEMPLATES.values())
    )
    new = _node("b6", _text("Title", "New from template"), _group("Submenu", *templates))
    menu = _node(
        IDENTIFIER,
        _text("Title", "xlrisk"),
        _value("Context", _SPREADSHEET),
        _group("Submenu", *buttons[:3], *pdfs, new, *buttons[3:]),
    )
    toolbar = _node(IDENTIFIER, *buttons)
    return _configuration(
        "Addons", _group("AddonUI", _group("OfficeMenuBar", menu), _group("OfficeToolBar", toolbar))
    )


def _toolbar_name() -> str:
    state = _node(f"private:resource/toolbar/addon_{IDENTIFIER}", _text("UIName", "xlrisk"))
    return _configuration("CalcWindowState", _group("UIElements", _group("States", state)), ".UI")


def _jobs() -> str:
    job = _node(
        IDENTIFIER, _value("Service", settings.JOB_SERVICE), _value("Context", _SPREADSHEET)
    )
    events = (
        _node(event, _group("JobList", _node(IDENTIFIER)), operation="fuse")
        for event in ("OnLoadFinished", "OnCreate", "OnLoad", "OnNew", "OnSaveDone", "OnSaveAsDone")
    )
    return _configuration("Jobs", _group("Jobs", job) + _group("Events", *events))


def _configuration(name: str, content: str, package: str = "") -> str:
    return (
        '<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" '
        f'oor:name="{name}" oor:package="org.openoffice.Office{package}">{content}</oor:component-data>'
    )


def _group(name: str, *children: str) -> str:
    return f'<node oor:name="{name}">{"".join(children)}</node>'


def _node(name: str, *children: str, operation: str = "replace") -> str:
    return f'<node oor:name={quoteattr(name)} oor:op="{operation}">{"".join(children)}</node>'


def _value(name: str, value: str) -> str:
    return f'<prop oor:name="{name}"><value>{escape(value)}</value></prop>'


def _text(name: str, text: str) -> str:
    return f'<prop oor:name="{name}"><value xml:lang="en-US">{escape(text)}</value></prop>'
