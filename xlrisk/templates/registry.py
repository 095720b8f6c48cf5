"""The templates by name. Each is loaded only when it is used, to keep formulas quick to start."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from xlrisk.errors import InputError, some_of

if TYPE_CHECKING:
    from xlrisk.templates.kit.book import Book
    from xlrisk.templates.kit.form import Filled, Form, Progress


@dataclass(frozen=True)
class Template:
    """Its package has `form.FORM` and `book.build(filled, progress)`."""

    name: str
    title: str
    file_stem: str
    rebuildable: bool = True
    reported_by: str = ""  # the function in `templates` that writes its client report, if any
    risk_reported_by: str = ""  # the same for its risk report
    sampled_by: str = "form.sample"
    package: str = ""  # if it is not the name

    @property
    def form(self) -> "Form":
        return self._module("form").FORM

    def sample(self) -> "Filled":
        module, function = self.sampled_by.split(".")
        return getattr(self._module(module), function)()

    def build(self, filled: "Filled", progress: "Progress" = lambda _: None) -> "Book":
        from xlrisk.templates.kit import stamp

        return stamp.finish(self._module("book").build(filled, progress))

    def report(self, filled: "Filled", progress: "Progress") -> "Book":
        if not self.reported_by:
            raise InputError(
                f'"{self.title}" has no client report. Use the validation or the model template.'
            )
        return _function(self.reported_by)(filled, progress)

    def risk_report(self, filled: "Filled", progress: "Progress", **options: Any) -> "Book":
        if not self.risk_reported_by:
            raise InputError(
                f'"{self.title}" has no holdings, and so no risk report. Use the model template.'
            )
        return _function(self.risk_reported_by)(filled, progress, **options)

    def build_sample(self, live: bool = True) -> "Book":
        if not self.rebuildable:
            build: Callable[[], Book] = import_module(f"xlrisk.templates.{self.name}").build
            return build()
        return self.build(replace(self.sample(), live=live))

    def _module(self, part: str) -> Any:
        return import_module(f"xlrisk.templates.{self.package or self.name}.{part}")


def _function(name: str) -> "Callable[..., Book]":
    module, _, function = name.rpartition(".")
    return getattr(import_module(f"xlrisk.templates.{module}"), function)


TEMPLATES = {
    template.name: template
    for template in (
        Template("currency", "Currency selection bias", "currency-selection-bias"),
        Template(
            "validation",
            "Risk model validation",
            "model-validation",
            reported_by="report.book.of_validation",
        ),
        Template(
            "model",
            "Factor risk model",
            "factor-model",
            reported_by="model.book.report",
            risk_reported_by="model.sent_report.build",
            sampled_by="samples.one_market",
        ),
        Template(
            "global",
            "Global risk model",
            "global-model",
            reported_by="model.book.report",
            risk_reported_by="model.sent_report.build",
            sampled_by="samples.world",
            package="model",
        ),
        Template("tour", "Function tour and self-test", "function-tour", rebuildable=False),
    )
}


def find(name: object) -> Template:
    if name not in TEMPLATES:
        raise InputError(f'There is no template "{name}". There are {some_of(TEMPLATES, 9)}.')
    return TEMPLATES[str(name)]


def sample_makers() -> "dict[str, Callable[[], Book]]":
    """What makes each ready-made workbook, by its file's name. The currency study is first."""
    makers: dict[str, Callable[[], Book]] = {}
    for template in TEMPLATES.values():
        editions = {".xlsm": True, "-macro-free.xlsx": False}
        for ending, live in editions.items() if template.rebuildable else [(".xlsx", True)]:
            makers[template.file_stem + ending] = partial(template.build_sample, live)
    validation, model = TEMPLATES["validation"], TEMPLATES["model"]
    makers["client-report.xlsx"] = lambda: validation.report(validation.sample(), lambda _: None)
    makers["risk-report.xlsx"] = lambda: model.risk_report(model.sample(), lambda _: None)
    return makers
