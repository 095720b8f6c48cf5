"""The add-in's file and its VBA. Nothing here runs in Excel; see support/excel.py."""

import ast
import io
import os
import re
import subprocess
import sys
import zipfile
from importlib import resources
from xml.etree import ElementTree

import pytest
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import Range
from pyvbaanalysis import analyze_office_file
from support import ROOT
from support.excel import Excel, load_xlwings, to_python, to_vba, vba
from xlrisk.udfs.excel import ansi, builder, installer
from xlrisk.udfs.excel.styling import local_format

from xlrisk import InputError
from xlrisk.sheet.catalogue import FUNCTIONS

VBA_RESERVED = {
    "and",
    "as",
    "boolean",
    "byte",
    "call",
    "case",
    "circle",
    "close",
    "const",
    "currency",
    "date",
    "decimal",
    "dim",
    "do",
    "double",
    "each",
    "else",
    "empty",
    "end",
    "enum",
    "error",
    "event",
    "false",
    "for",
    "function",
    "get",
    "global",
    "if",
    "in",
    "input",
    "integer",
    "is",
    "len",
    "let",
    "like",
    "local",
    "lock",
    "long",
    "loop",
    "me",
    "mod",
    "new",
    "next",
    "not",
    "nothing",
    "null",
    "on",
    "open",
    "option",
    "optional",
    "or",
    "print",
    "private",
    "public",
    "put",
    "resume",
    "return",
    "scale",
    "seek",
    "select",
    "set",
    "shared",
    "single",
    "static",
    "stop",
    "string",
    "sub",
    "tab",
    "then",
    "to",
    "true",
    "type",
    "unlock",
    "until",
    "variant",
    "while",
    "with",
    "write",
}


@pytest.fixture
def excel(addin):
    return Excel(addin)


@pytest.mark.parametrize("book", [None, "currency-selection-bias.xlsm"])
def test_the_vba_passes_static_analysis(addin, book):
    findings = analyze_office_file(ROOT / "workbooks" / book if book else addin)
    codes = {finding.code for module in findings.values() for finding in module}
    # The button's macro says why it does without Option Explicit.
    assert findings and codes == ({"option-explicit-missing"} if book else set())


def test_the_build_is_reproducible(addin):
    assert builder.build_addin() == addin.read_bytes()


def test_the_dll_is_declared_as_xlwings_declares_it():
    theirs = (resources.files(load_xlwings()) / "xlwings_custom_addin.bas").read_text()
    ours = re.findall(
        r"Declare PtrSafe Function XLPyDLL.*", builder.modules("python")["XlriskServer"]
    )
    assert len(ours) == 2 and all(declaration in theirs for declaration in ours)


def test_no_workbook_can_choose_what_runs():
    modules = builder.modules("C:\\Users\\Zoë\\python.exe")
    server = modules["XlriskServer"]
    assert '"""""C:\\Users\\Zo" & ChrW(&H00EB) & "\\python.exe"" -P -c ""' in server
    code = re.sub(r"(?m)^'.*", "", server)
    assert not re.search("Workbook|Sheet|conf\\b|PYTHONPATH|CurDir", code)
    assert all(
        line.isascii() and len(line) < 1023 for m in modules.values() for line in m.split("\n")
    )


def test_names_and_help_suit_vba_and_the_wizard():
    for function in FUNCTIONS.values():
        assert 0 < len(function.summary) <= 255, function.name
        for argument in function.arguments:
            assert argument.name not in VBA_RESERVED
            assert argument.help and len(argument.wizard_help) <= 255, (
                function.name,
                argument.name,
            )


def test_the_wizard_gets_help_for_every_function(excel):
    described = {}

    def record(_, Macro, Description, Category, ArgumentDescriptions):
        helps = () if ArgumentDescriptions is vba.MISSING else to_python(ArgumentDescriptions)
        described[Macro.split("!")[1]] = (Description, helps)

    excel.add_method("MacroOptions", record)
    excel.run("DescribeFunctions")
    assert described == {
        name: (function.summary, tuple(argument.wizard_help for argument in function.arguments))
        for name, function in FUNCTIONS.items()
    }


def test_every_ribbon_button_has_its_macro(addin):
    with zipfile.ZipFile(addin) as archive, ExcelFile(addin) as file:
        assert b"customUI/customUI.xml" in archive.read("_rels/.rels")
        ribbon = ElementTree.fromstring(archive.read("customUI/customUI.xml"))
        source = file.get_module("XlriskButtons")
    assert {"Rebuild", "New from template", "Explain error"} <= {
        e.get("label") for e in ribbon.iter()
    }
    for button in ribbon.findall(".//{*}button"):
        assert f"Public Sub {button.get('onAction')}(" in source


def test_the_ribbon_is_attached_as_in_xlwings_own_addin(addin):
    def edition(path):
        with zipfile.ZipFile(path) as archive:
            relations = ElementTree.fromstring(archive.read("_rels/.rels"))
            (ribbon,) = (r for r in relations if r.get("Type").endswith("/ui/extensibility"))
            root = ElementTree.fromstring(archive.read(ribbon.get("Target")))
        return ribbon.get("Type"), root.tag

    assert edition(addin) == edition(resources.files(load_xlwings()) / "addin" / "xlwings.xlam")


def test_a_currency_format_does_not_round_the_input(excel):
    cell = excel.put(0, 0, [[0.123456789]])
    cell.vba_set("NumberFormat", "$#,##0.00")
    assert excel.run("PORTFOLIO_RISK", cell, 1.0) == pytest.approx(0.123456789, rel=1e-14)


def test_whole_columns_are_cut_to_what_is_used(excel):
    excel.put(0, 0, [[0.6], [0.8]])
    column = excel.sheet.vba_get("Range", ["A:A"])
    assert excel.run("PORTFOLIO_RISK", column, to_vba([[1.0, 0.0], [0.0, 1.0]])) == pytest.approx(1)


def test_separate_ranges_are_refused_and_not_cut_to_the_first(excel):
    excel.put(0, 0, [[0.6], [0.8], [0.1]])
    result = excel.run("PORTFOLIO_RISK", excel.sheet.vba_get("Range", ["A1,A3"]), 0.04)
    assert isinstance(result, vba.VBAErrorValue)
    assert "separate ranges" in excel.run("RISK_ERRORS")


def test_an_entry_names_its_cell_and_goes_when_the_cell_is_mended(excel):
    cell, other = excel.cells(1, 1), excel.cells(2, 1)
    excel.run("VAR_T5", 20.0, caller=cell)
    excel.run("VAR_T5", 0.2, 99.0, caller=other)
    excel.run("AfterRecalculation")
    assert "Sheet1!B2: volatility is 20" in str(to_python(excel.run("RISK_ERRORS")))
    excel.run("VAR_T5", 0.2, caller=cell)
    listed = str(to_python(excel.run("RISK_ERRORS")))
    assert "Sheet1!B3: confidence is 99" in listed and "B2" not in listed


def test_a_good_call_does_not_hide_a_bad_one_in_the_same_cell(excel):
    bad, good = excel.put(0, 0, [[20.0]]), excel.put(1, 0, [[0.2]])
    for argument in (bad, good):
        excel.run("VAR_T5", argument, caller=excel.cells(5, 5))
    assert "volatility is 20" in excel.run("RISK_ERRORS")


def test_risk_errors_is_refreshed_in_a_workbook_that_was_opened_again(excel, tmp_path, monkeypatch):
    def calculate(cells):
        refreshed.append(cells)
        excel.run("RISK_ERRORS", caller=cells)

    refreshed = []
    monkeypatch.setitem(Range._vba_members, "calculate", None)
    excel.add_method("Calculate", lambda cells: calculate(cells), on=excel.cells(0, 0))
    for _ in range(2):
        excel.reopen(tmp_path / "book.xlsx")
        excel.run("RISK_ERRORS", caller=excel.cells(0, 0))
    for _ in range(2):
        excel.run("VAR_T5", 20.0, caller=excel.cells(1, 1))
        excel.run("AfterRecalculation")
    assert [cells.sheet for cells in refreshed] == [excel.sheet] * 2


def test_python_out_of_reach_is_an_error_cell_with_a_reason(excel):
    excel.server.broken = True
    assert isinstance(excel.run("VAR_T5", 0.2), vba.VBAErrorValue)
    assert re.search("Could not create Python.*xlrisk doctor", excel.run("RISK_ERRORS"))


def test_long_messages_are_split_for_excel(excel):
    weights = to_vba([[f"{n}{'x' * 70}", 0.2] for n in range(5)])
    excel.run("PORTFOLIO_RISK", weights, to_vba([[None, "A"], ["A", 0.04]]))
    lines = [line for (line,) in to_python(excel.run("RISK_ERRORS"))]
    assert len(lines) > 1 and max(map(len, lines)) <= 255


def test_explain_error_on_a_plain_cell(excel):
    excel.run("XlriskExplain")
    assert "no xlrisk formula" in excel.app.dialogs[-1][1]


def test_links_to_a_colleagues_addin_are_repointed(excel):
    changed = []
    links = ["C:\\Users\\other\\XLSTART\\xlrisk.xlam", "C:\\data\\prices.xlsx"]
    excel.add_method("LinkSources", lambda _, Type: to_vba(links), on=excel.app.workbook)
    excel.add_method(
        "ChangeLink", lambda _, Old, New, Type: changed.append(Old), on=excel.app.workbook
    )
    excel.run("Relink", excel.app.add_workbook())
    assert changed == links[:1]


def test_formulas_that_show_a_name_error_are_entered_again(excel):
    book = excel.app.add_workbook()
    sheet = excel.app.sheet(1, workbook=book)
    excel.add_method("LinkSources", lambda _, Type: vba.EMPTY, on=book)
    for cell, name in (("A1", "ORG.XLRISK.FUNCTIONS.VAR_T5"), ("A2", "ORG.OTHER.THING")):
        sheet.sheet.vba_get("Range", [cell]).vba_set("Formula", f"={name}(0.2)")
    excel.run("Relink", book)
    assert (sheet.formula("A1"), sheet.formula("A2")) == ("=VAR_T5(0.2)", "=ORG.OTHER.THING(0.2)")


@pytest.mark.parametrize("is_linked", [False, True])
def test_formulas_that_hide_a_name_error_are_entered_again_unless_bound_before(excel, is_linked):
    book = excel.app.workbook
    links = to_vba(["C:\\XLSTART\\xlrisk.xlam"]) if is_linked else vba.EMPTY
    excel.add_method("LinkSources", lambda _, Type: links, on=book)
    excel.add_method("ChangeLink", lambda _, Old, New, Type: None, on=book)
    book = excel.app.add_workbook()
    excel.app.application.has_addin = False
    excel["Sheet1!A1"].Formula = '=IF(ISNUMBER(VAR_T5(0.1)),"Working","Not working")'
    excel["Sheet1!A2"].Formula = "=IFERROR(ORG.XLRISK.FUNCTIONS.VAR_T5(0.1),0)"
    excel["Sheet1!C1:C2"].FormulaArray = "=IFERROR(VAR_T5(0.1),0)"
    excel["Sheet1!E1"].Formula = "=IFERROR(OTHER_ADDIN(),0)"
    before = excel.values()
    excel.app.application.has_addin = True
    excel.run("Relink", book)
    changed = {key[1:] for key, value in excel.values().items() if value != before[key]}
    assert changed == ({(1, 0)} if is_linked else {(0, 0), (1, 0), (0, 2), (1, 2)})
    assert all("_" in name for name in FUNCTIONS)  # which lets the search skip most formulas


def test_xlwings_can_import_the_fallback_module():
    udfs, vba_source = load_xlwings().udfs, io.StringIO()
    module = udfs.get_udf_module("xlrisk.udfs.excel.functions", None)
    udfs.generate_vba_wrapper(
        module.__name__, module, vba_source, type("Book", (), {"Name": "a.xlsm"})
    )
    signature = "Function PORTFOLIO_RISK(weights, covariance, Optional benchmark, Optional periods)"
    assert signature in vba_source.getvalue()
    assert vba_source.getvalue().count("End Function") == len(FUNCTIONS)


def test_number_formats_follow_the_users_language():
    german = dict.fromkeys(range(26)) | {2: ",", 3: ".", 18: "J", 19: "M", 20: "T", 25: "Standard"}
    assert local_format('#,##0.0" days"', german) == '#.##0,0" days"'
    assert local_format("yyyy-mm-dd", german) == "JJJJ-MM-TT"


def test_install_doctor_and_uninstall(tmp_path, monkeypatch):
    def problems():
        return " ".join(f.text for f in installer.examine(tmp_path) if f.state == "problem")

    assert "not installed" in problems()
    installer.install(tmp_path)
    assert "not installed" not in problems() and "out of date" not in problems()
    assert ".dll is missing" in problems()  # as it is off Windows
    monkeypatch.setattr("xlrisk.udfs.checkup.catalogue_digest", lambda: "other")
    assert "out of date" in problems()
    (tmp_path / "xlrisk.xlam").write_bytes(builder.build_addin(str(tmp_path / "python.exe")))
    assert "which is gone" in problems()
    assert "Removed" in installer.uninstall(tmp_path)
    assert not list(tmp_path.iterdir())


def test_someone_elses_file_is_left_alone(tmp_path):
    (tmp_path / "xlrisk.xlam").write_text("mine")
    with pytest.raises(InputError, match="did not build it"):
        installer.install(tmp_path)
    assert installer.uninstall(tmp_path) is None
    assert (tmp_path / "xlrisk.xlam").read_text() == "mine"


def test_a_startup_folder_that_windows_redirects_is_refused(tmp_path):
    private = tmp_path / "Local/Packages/PythonSoftwareFoundation.Python.3.12/LocalCache/Roaming"
    private.mkdir(parents=True)
    folder = tmp_path / "XLSTART"
    folder.symlink_to(private)
    with pytest.raises(InputError, match="Microsoft Store.*install --to"):
        installer.install(folder)
    assert not list(private.iterdir())
    (folder / "xlrisk.xlam").write_bytes(builder.build_addin())
    assert "Microsoft Store" in installer.examine(folder)[0].text


def test_variables_get_back_the_letters_that_the_code_page_lost(tmp_path):
    stored = {"Temp": "C:\\Łukasz\\Temp", "Home": "C:\\Иван", "Own": "C:\\Łódź", "Gone": "Ł"}
    received = {"TEMP": "C:\\Lukasz\\Temp", "HOME": "C:\\????", "OWN": "D:\\Lódz"}
    assert ansi.mended(received, stored) == {"TEMP": stored["Temp"], "HOME": stored["Home"]}
    for name in ("Łódź", "Риск"):
        (tmp_path / name).mkdir()
    for seen, true in (("Lódz/new", "Łódź/new"), ("risk", "risk"), ("????", "Риск")):
        mended = ansi.mended({"XLRISK_STORE": str(tmp_path / seen)}, {})
        assert mended == {"XLRISK_STORE": str(tmp_path / true)}


def test_packages_in_a_users_own_folder_are_named_in_ascii(monkeypatch):
    folder = "C:\\Users\\Łukasz\\site-packages"
    monkeypatch.setattr("site.getusersitepackages", lambda: folder)
    monkeypatch.syspath_prepend(folder)
    (literal,) = re.findall(r"addsitedir\((.*?)\)", builder.modules("python")["XlriskServer"])
    assert ast.literal_eval(literal) == folder


def test_redirected_output_keeps_every_letter(tmp_path):
    command = [sys.executable, "-m", "xlrisk", "models", "export", "Łódź Equity@00000000", "m"]
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, env=narrow, cwd=tmp_path, capture_output=True, check=False)
    assert "Łódź Equity@00000000" in done.stderr.decode()
