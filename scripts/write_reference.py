"""Write the reference pages and the type stub from the declarations."""

from itertools import groupby
from pathlib import Path

import xlrisk
from xlrisk.model.settings import FIELDS, Settings, preset_settings
from xlrisk.sheet.catalogue import FUNCTIONS, SheetFunction
from xlrisk.templates.kit.formulas import literal
from xlrisk.templates.tour_examples import Named, arguments_of

ROOT = Path(__file__).parents[1]
SETTINGS_INTRODUCTION = """# Model settings

<!-- Written by scripts/write_reference.py. Change xlrisk/model/settings.py, not this page. -->

Each is a keyword of `build_model`, a `--set NAME=VALUE` of `xlrisk build`, and a cell of the model
workbook. The values shown are for daily data. For weekly or monthly data a preset's half-lives keep
their span of time, but have at least 12 rows for variances, 18 for specific risk and 48 for
correlations. A value that you give is always in rows.
"""
INTRODUCTION = """# Functions

<!-- Written by scripts/write_reference.py. Change the functions' docstrings, not this page. -->

Each function has a lower-case Python twin with the same argument names, such as
`xlrisk.portfolio_risk`. The examples use the named ranges of `workbooks/function-tour.xlsx`, which
shows their results. [Reading input](input.md) says which shapes an argument may take.
"""


def entry(function: SheetFunction) -> str:
    example = arguments_of(function.example)
    arguments = (a.name if isinstance(a, Named) else literal(a).text for a in example)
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


def settings_page() -> str:
    def shown(settings: Settings, name: str) -> str:
        value = getattr(settings, name)
        return (
            f"{value:g}" if isinstance(value, float) else "" if value in (None, ()) else str(value)
        )

    presets = [preset_settings(preset, 252) for preset in ("default", "japan-short")]
    rows = ""
    for name, about in FIELDS.items():
        choices = "" if about["choices"] == ("yes", "no") else ", ".join(about["choices"])
        meaning = f"{about['label']}{f': {choices}' if choices else ''}. {about['hint']}"
        rows += f"| `{name}` | {' | '.join(shown(p, name) for p in presets)} | {meaning} |\n"
    return (
        f"{SETTINGS_INTRODUCTION}\n| Setting | default | japan-short | Meaning "
        f"|\n|---|---|---|---|\n{rows}"
    )


def stub() -> str:
    """`xlrisk` takes its twins from the catalogue as it runs, which an editor cannot see."""
    homes = {"sheet": "xlrisk", "__version__": "xlrisk._version"}
    imports = sorted(
        f"from {homes.get(name) or getattr(xlrisk, name).__module__} import {name}\n"
        for name in xlrisk.__all__
    )
    head = "# Written by scripts/write_reference.py.\n# ruff: noqa\n# fmt: off\n"
    names = "".join(f'    "{name}",\n' for name in sorted(xlrisk.__all__))
    return f"{head}{''.join(imports)}\n__all__ = [\n{names}]\n"


PAGES = {
    ROOT / "docs" / "functions.md": page,
    ROOT / "docs" / "model-settings.md": settings_page,
    ROOT / "xlrisk" / "__init__.pyi": stub,
}

if __name__ == "__main__":
    for path, text in PAGES.items():
        path.write_text(text(), encoding="utf-8")
