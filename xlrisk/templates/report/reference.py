"""The Reference sheet: how each statistic behaves under a right model, for its p-value."""

from dataclasses import dataclass

import numpy as np

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.ledger import Ledger
from xlrisk.validation import breaches

SEED = 0
HEADING_ROW = 4
_STORED = look.DECIMAL.but(italic=True, colour=look.PURPLE)


@dataclass(frozen=True)
class Reference:
    """The first five have a row for each k from 0 to the number of returns."""

    k: Cells
    count_chance: Cells
    proportion: Cells
    wait_chance: Cells
    first_failure: Cells
    simulated: dict[str, Cells]


def best_fit(hits: Formula, misses: Formula) -> Formula:
    """The greatest log-likelihood of so many hits and misses."""

    def x_log_x(count: Formula) -> Formula:
        return count * f.logarithm(f.larger(count, 1))

    return x_log_x(hits) + x_log_x(misses) - x_log_x(hits + misses)


def write_reference(sheet: Sheet, ledger: Ledger) -> Reference:
    sheet.title(
        "Reference distributions",
        "They depend on the number of returns and the confidence, never on the returns.",
    )
    days, rate = ledger.returns.area.rows, ledger.rate
    counts = sheet.column(HEADING_ROW, 1, "k", range(days + 1), look.WHOLE)
    k = counts.each()

    def proportion(hits: Formula, misses: Formula) -> Formula:
        right = hits * f.logarithm(rate) + misses * f.logarithm(1 - rate)
        return f.larger(2 * (best_fit(hits, misses) - right), 0)

    chances = breaches.binomial_probabilities(days, rate.value)
    formulas = {
        "Chance of k breaches": f.native("BINOMDIST", k, days, rate, False, value=chances),
        "Proportion statistic for k breaches": proportion(k, days - k),
        "Chance that the first is on day k (0: never)": Formula(
            f"IF({k}=0,(1-{rate})^{days},{rate}*(1-{rate})^({k}-1))",
            np.where(
                k.value == 0,
                (1 - rate.value) ** days,
                rate.value * (1 - rate.value) ** (k.value - 1),
            ),
        ),
        "Statistic for a wait of k days": proportion(
            f.smaller(k, 1), f.when(k.equals(0), days, k - 1)
        ),
    }
    exact = sheet.table(
        HEADING_ROW, [(name, formula, look.PRECISE) for name, formula in formulas.items()], 2
    )
    null = breaches.simulated(days, rate.value, SEED)
    simulated = {
        key: sheet.column(
            HEADING_ROW,
            column,
            f"VALUES: simulated {key.replace('_', ' ')}",
            getattr(null, key),
            _STORED,
        )
        for column, key in enumerate(("conditional_coverage", "between_failures", "mixed"), 7)
    }
    return Reference(counts, exact[0], exact[1], exact[2], exact[3], simulated)
