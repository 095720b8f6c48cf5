"""Every spreadsheet function. Wrappers, wizard help and the reference page all come from here."""

import inspect
import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

from xlrisk.functions.declaration import DECLARED, Declaration, Example, Group

# Within a group, functions go by module, and then as they are written. Other modules come last.
_READING_ORDER = (
    "returns covariance portfolio minimum_risk models factor_tools spectral var sampled_var bias "
    "realised backtests walk_forward discrimination"
)


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    required: bool
    default: Any = None

    @property
    def default_text(self) -> str:
        """The default as it is typed in a formula; empty if there is none."""
        if isinstance(self.default, str):
            return f'"{self.default}"'
        return "" if self.default is None else str(self.default).upper()

    @property
    def wizard_help(self) -> str:
        if self.required:
            return self.help
        default = f" Default {self.default_text}." if self.default_text else ""
        return f"Optional. {self.help}{default}"


@dataclass(frozen=True)
class SheetFunction:
    twin: Callable[..., Any]
    group: str
    example: Example
    volatile: bool

    @property
    def name(self) -> str:
        return self.twin.__name__.upper()

    @cached_property
    def paragraphs(self) -> list[str]:
        description = (inspect.getdoc(self.twin) or "").partition("\nArgs:\n")[0]
        return list(map(_one_line, description.strip().split("\n\n")))

    @property
    def summary(self) -> str:
        return self.paragraphs[0]

    @cached_property
    def arguments(self) -> tuple[Argument, ...]:
        section = (inspect.getdoc(self.twin) or "").partition("\nArgs:\n")[2]
        parts = re.split(r"(?m)^    (\w+(?:, \w+)*): ", section)
        helps: dict[str, str] = {}
        for names, text in zip(parts[1::2], map(_one_line, parts[2::2]), strict=True):
            # "a, b: As in OTHER." borrows the other function's help.
            other = re.fullmatch(r"As in (\w+)\.", text)
            borrowed = {a.name: a.help for a in FUNCTIONS[other[1]].arguments} if other else {}
            helps |= {name: borrowed[name] if other else text for name in names.split(", ")}
        return tuple(
            Argument(name, helps.get(name, ""), True)
            if parameter.default is parameter.empty
            else Argument(name, helps.get(name, ""), False, parameter.default)
            for name, parameter in inspect.signature(self.twin).parameters.items()
        )

    @property
    def signature(self) -> str:
        parts = (
            argument.name
            if argument.required
            else f"[{'='.join(filter(None, (argument.name, argument.default_text)))}]"
            for argument in self.arguments
        )
        return f"{self.name}({', '.join(parts)})"


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _declared() -> list[Declaration]:
    import_module("xlrisk.sheet.log")  # for RISK_ERRORS
    for module in pkgutil.walk_packages(
        import_module("xlrisk.functions").__path__, "xlrisk.functions."
    ):
        import_module(module.name)
    groups, order = list(Group), {name: at for at, name in enumerate(_READING_ORDER.split())}

    def place(declared: Declaration) -> tuple[int, int, str]:
        module = declared.twin.__module__.rpartition(".")[2]
        return groups.index(declared.group), order.get(module, len(order)), module

    return sorted(DECLARED.values(), key=place)


FUNCTIONS: dict[str, SheetFunction] = {
    each.twin.__name__.upper(): SheetFunction(
        each.twin, each.group.value, each.example, each.volatile
    )
    for each in _declared()
}
