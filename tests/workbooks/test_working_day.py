"""docs/a-working-day.md and the README's report, run as they are written."""

import re
import shlex

from support import ROOT, pages


def follow(run, text):
    """Runs each command, and looks for each line that is quoted after it. Gives how many ran."""
    said, count = "", 0
    for language, block in re.findall(r"(?ms)^```(sh|text)\n(.*?)^```", text):
        for line in block.splitlines():
            if language == "text":
                assert line in said
            elif line.startswith("xlrisk "):
                status, said = run(*shlex.split(line)[1:])
                assert status == 0, said
                count += 1
    return count


def test_the_readmes_report(exports):
    assert follow(exports, (ROOT / "README.md").read_text(encoding="utf-8")) == 1


def test_the_working_day(exports, calc, tmp_path):
    text = (ROOT / "docs" / "a-working-day.md").read_text(encoding="utf-8")
    assert follow(exports, text) == 4
    report = pages.of_pdf(tmp_path / "wednesday.pdf")
    assert "Growth fund" in report[0].text and len(report) <= 4 and not pages.faults(report)

    calc.open(tmp_path / "fund.xlsm")
    asked = re.findall(r"\| `(=.*)` \| (\S+) \|", text)
    found = []
    for row, (formula, figure) in enumerate(asked):
        calc.formula("Start", row, 9, formula.replace(",", ";"))
        ((value,),) = calc.read("Start", row, 9)
        found.append(f"{value:.{len(figure.partition('.')[2][:-1])}%}")
    assert found == [figure for _, figure in asked] and len(found) == text.count("`=")
