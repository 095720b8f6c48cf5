import re
import runpy
import shutil
import subprocess
import sys
import tomllib

from pyopenvba.interpreter._inventory import members_of
from support import ROOT

import xlrisk
from xlrisk.sheet.catalogue import FUNCTIONS


def test_the_reference_pages_are_current():
    script = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))
    for path, text in script["PAGES"].items():
        assert path.read_text(encoding="utf-8") == text()


def test_every_function_has_its_twin():
    for name, function in FUNCTIONS.items():
        assert getattr(xlrisk, name.lower()) is function.twin and name.lower() in xlrisk.__all__


def test_no_name_collides_with_excels_or_calcs(calc):
    excels = {name.upper() for name in members_of("WorksheetFunction", "excel")}
    assert "VAR_S" in excels and not excels & set(FUNCTIONS)
    calcs = calc.function_names()
    assert all(calcs.count(name) == 1 for name in [*FUNCTIONS, "SUM"])


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [
        p.parent.relative_to(ROOT)
        for top in ("xlrisk", "udfs")
        for p in ROOT.glob(f"{top}/**/__init__.py")
    ]
    found = {".".join(folder.parts).replace("udfs", "xlrisk.udfs") for folder in folders}
    assert set(listed) == found


def test_a_formula_loads_no_heavy_library():
    code = "import sys, xlrisk; xlrisk.sheet.call('PORTFOLIO_RISK', 1, 0.04); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert "numpy" in loaded and not {"scipy", "openpyxl", "xlsxwriter", "xlwings"} & set(loaded)


def test_the_docs_links_and_python_examples_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        text = page.read_text(encoding="utf-8")
        for link in re.findall(r"\]\((?!#|http)([^)#]+)", text):
            assert (page.parent / link).exists(), (page.name, link)
        names = {}
        for example in re.findall(r"(?ms)^```python\n(.*?)^```", text):
            exec(example, names)


NEW_FUNCTION = '''
from xlrisk.functions.declaration import Group, sheet_function

@sheet_function(Group.BIAS, example="0.25", reading="Twice a quarter.")
def doubled(number):
    """Twice a number.

    Args:
        number: Any.
    """
    return 2 * number
'''


def test_a_function_is_added_in_one_file(tmp_path):
    shutil.copytree(ROOT / "xlrisk", tmp_path / "xlrisk")
    (tmp_path / "xlrisk" / "functions" / "doubling.py").write_text(NEW_FUNCTION)
    code = """
from xlrisk import *
from xlrisk.templates import tour
page = tour.build(["DOUBLED"]).sheets[1]
print(doubled(1), sheet.call("DOUBLED", 2), [block.rows for block in page.blocks])
"""
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert said.startswith("2 4.0 ") and "=DOUBLED(0.25)" in said and "[[0.5]]" in said
