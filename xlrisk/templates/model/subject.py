"""The portfolio that the model workbook's formulas are about."""

from dataclasses import dataclass

from xlrisk.errors import InputError, warn
from xlrisk.functions.risk_model import RiskModel
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit.formulas import Cells, Formula


@dataclass(frozen=True)
class Subject:
    model: RiskModel
    built: Cells  # its handle
    base: Formula  # the base currency as chosen; "" for a model without currencies
    hedge: Formula
    handle: Cells  # in the base currency, and hedged as chosen
    unhedged: Formula
    view: Cells
    weights: Cells
    benchmark: Cells | None  # if there is a tracking error to split into its sources
    shocks: Cells | None
    given_benchmark: Cells | None
    name: Formula
    is_equal_weights: bool  # for want of holdings

    @property
    def measure(self) -> str:
        return "Risk" if self.benchmark is None else "Tracking error"

    def split(self, by: str, active: bool = True) -> Formula:
        benchmark = self.benchmark if active else None
        return f.addin("RISK_DECOMPOSITION", self.weights, self.handle, benchmark, by, self.view)

    def trust(self, active: bool = True) -> Formula | None:
        if not self.model.diagnostics.bias.can_judge_a_forecast:
            return None
        benchmark = self.benchmark if active else None
        return f.addin("FORECAST_TRUST", self.weights, self.handle, benchmark)

    def returns(self, heading: str, active: bool = True) -> Formula | None:
        """By group, for "Last year" or the "Stress" test."""
        given, benchmark = (self.weights, self.handle), self.benchmark if active else None
        try:
            if heading == "Last year":
                return f.addin("RETURN_ATTRIBUTION", *given, benchmark, "group", None, None, True)
            return self.shocks and f.addin("STRESS_TEST", *given, self.shocks, benchmark)
        except InputError as error:
            warn(f'"{heading}" is left out of the risk report. {error}')
            return None
