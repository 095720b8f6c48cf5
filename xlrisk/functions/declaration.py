"""`@sheet_function` makes a Python function a spreadsheet function. It needs listing nowhere else.

Its signature and docstring give the argument names and the help, so the first paragraph and each
argument's text must stay under the 255 characters that Excel shows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, TypeVar

Twin = TypeVar("Twin", bound=Callable[..., Any])
Shown = Literal["percent", "decimal", "whole", "counts", "matrix", "text"]


class Group(Enum):
    """In the order of the reference page and the tour."""

    COVARIANCE = "Returns and covariance"
    PORTFOLIOS = "Portfolios"
    FACTOR_MODELS = "Factor models"
    GLOBAL_MODELS = "Global models"
    SELECTION_BIAS = "Selection bias"
    VALUE_AT_RISK = "Value at risk"
    BIAS = "Bias"
    BACKTESTS = "Backtests"
    ERRORS = "Errors"


@dataclass(frozen=True)
class Example:
    arguments: str
    reading: str
    shown: Shown
    dated: bool


@dataclass(frozen=True)
class Declaration:
    twin: Callable[..., Any]
    group: Group
    example: Example
    volatile: bool


DECLARED: dict[str, Declaration] = {}


def sheet_function(
    group: Group,
    example: str,
    reading: str,
    shown: Shown = "percent",
    dated: bool = False,
    volatile: bool = False,
) -> Callable[[Twin], Twin]:
    """Declare a spreadsheet function, whose name is the twin's in capitals.

    Args:
        group: Where the reference page and the tour show it.
        example: Its arguments, written as in Python. A bare name is one of the sample ranges in
            `templates/tour_examples.py`, or `Model` for the sample model's handle.
        reading: How to read the example's result.
        shown: The format of that result's numbers.
        dated: Whether its first column holds dates.
        volatile: Whether the result can change while the arguments do not.
    """

    def declare(twin: Twin) -> Twin:
        name = twin.__name__.upper()
        if name in DECLARED and DECLARED[name].twin.__module__ != twin.__module__:
            raise ValueError(f"{name} is already declared in {DECLARED[name].twin.__module__}.")
        DECLARED[name] = Declaration(twin, group, Example(example, reading, shown, dated), volatile)
        return twin

    return declare
