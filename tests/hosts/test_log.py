from xlrisk.sheet import call, log
from xlrisk.templates.kit import formulas

IN_PERCENT = ("PORTFOLIO_RISK", [[77.0], [23.0]], [[0.04, 0.0], [0.0, 0.04]])


def test_risk_errors_lists_a_formulas_warning_and_not_a_templates_working():
    name, *arguments = IN_PERCENT
    formulas.addin(name, *(formulas.Formula("A1:B2", rows) for rows in arguments))
    assert log.risk_errors() == [log.NOTHING_TO_REPORT]
    call(*IN_PERCENT)
    assert "weights sum to 100" in log.risk_errors()[0]
