import sys

import pytest
from xlrisk.udfs.calc.extension import formula_text
from xlrisk.udfs.calc.extension.link import Link, LinkError

OURS = {"VAR_T5"}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=var_t5(A1)", "=org.xlrisk.Functions.VAR_T5(A1)"),
        ("=_xludf.var_t5(A1)", "=org.xlrisk.Functions.VAR_T5(A1)"),
        ('="var_t5("&MY_VAR_T5(1)', '="var_t5("&MY_VAR_T5(1)'),
        ("=$'var_t5(x)'.A1", "=$'var_t5(x)'.A1"),
    ],
)
def test_only_calls_of_our_functions_are_bound(formula, expected):
    assert formula_text.bound(formula, OURS) == expected


def test_excels_spelling_becomes_calcs():
    formula = "=IF(Floor!$A$1>0,VAR_T5('My sheet'!B2,0.95),\"a,b!\")"
    expected = "=IF($Floor.$A$1>0;org.xlrisk.Functions.VAR_T5($'My sheet'.B2;0.95);\"a,b!\")"
    assert formula_text.from_excel(formula, OURS) == expected


def test_calls_are_taken_apart():
    formula = '=ORG.XLRISK.FUNCTIONS.VAR_T5(MAX(A1;2);;";)")'
    assert formula_text.calls_of("VAR_T5", formula) == (("MAX(A1;2)", "", '";)"'),)


@pytest.mark.parametrize(
    "command", [["no-such-python"], [sys.executable, "-c", "raise SystemExit"]]
)
def test_a_python_that_does_not_start_is_named(command):
    with pytest.raises(LinkError, match="could not start its Python"):
        Link(command, 5).ask({"do": "errors"})
