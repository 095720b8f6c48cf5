"""Write docs/functions.md from the catalogue: python scripts/write_reference.py"""

from itertools import groupby
from pathlib import Path

from xlrisk.sheet.catalogue import FUNCTIONS, SheetFunction
from xlrisk.templates.kit.formulas import literal
from xlrisk.templates.tour_examples import EXAMPLES, Named

PAGE = Path(__file__).parents[1] / "docs" / "functions.md"
INTRODUCTION = """# Functions

<!-- Written by scripts/write_reference.py. Change the functions' docstrings, not this page. -->

Each function has a lower-case Python twin with the same argument names, such as
`xlrisk.portfolio_risk`. The examples use the named ranges of `workbooks/function-tour.xlsx`, which
shows their results. [Reading input](input.md) says which shapes an argument may take.
"""


def entry(function: SheetFunction) -> str:
    example = EXAMPLES[function.name]
    arguments = (a.name if isinstance(a, Named) else literal(a).text for a in example.arguments)
    rows = "".join(f"| `{a.name}` | {a.help} |\n" for a in function.arguments)
    parts = [
        f"### {function.name}\n\n`{function.signature}`",
        *function.paragraphs,
        rows and f"| Argument | Meaning |\n|---|---|\n{rows.rstrip()}",
        f"Example: `={function.name}({', '.join(arguments)})`",
    ]
    return "\n\n".join(filter(None, parts))


def page() -> str:
    groups = {name: list(group) for name, group in groupby(FUNCTIONS.values(), lambda f: f.group)}
    index = "".join(
        f"| {name} | {', '.join(f'[{f.name}](#{f.name.lower()})' for f in functions)} |\n"
        for name, functions in groups.items()
    )
    sections = (f"## {name}\n\n" + "\n\n".join(map(entry, group)) for name, group in groups.items())
    return (
        f"{INTRODUCTION}\n| Group | Functions |\n|---|---|\n{index}\n"
        + "\n\n".join(sections)
        + "\n"
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
