import pytest
from xlrisk.udfs.calc.extension import formula_text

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
    ("formula", "expected"),
    [
        ('=@VAR_T5(MAX(A1;2);")")', "VAR_T5"),
        ("{=@VAR_T5(@ES_T5(A1))}", "VAR_T5"),
        ("=@VAR_T5(A1)+@VAR_T5(A2)", None),
        ("=@VAR_T5(A1)*2", None),
        ("=SUM(@VAR_T5(A1))", None),
    ],
)
def test_a_formula_that_is_only_a_call(formula, expected):
    assert formula_text.only_call(formula.replace("@", "ORG.XLRISK.FUNCTIONS.")) == expected


def test_both_spellings_name_the_same_cells():
    formula = "=LOG10(Q1Data!$A$1:B2)+VAR_T5('FY 2024'!C$3,1E-12,\"D4\")"
    for spelling in (formula, formula_text.from_excel(formula, OURS)):
        assert formula_text.cells_named(spelling) == ["$A$1", "B2", "C$3"]
