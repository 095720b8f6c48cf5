"""Market caps and the user's own descriptors, dated as they became known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xlrisk.arrays import Ints
from xlrisk.errors import InputError, counted, warn
from xlrisk.factors.averages import filled
from xlrisk.inputs.cells.labels import unique_labels
from xlrisk.inputs.market.calendar import Calendar
from xlrisk.model.findings import Finding, Problem, flag
from xlrisk.model.market import Known, Market
from xlrisk.names import label_text


def read_caps(value: Any, calendar: Calendar, market: Market) -> tuple[Known | None, list[Finding]]:
    if value is None:
        return None, []
    caps = calendar.known(value, "market_caps", positive=True)
    rows = len(market.dates)
    last = caps.before(rows)
    if rows - caps.first_row(market.returns) < market.least_rows:
        warn(
            "market_caps has too little history, so earlier caps were worked back from the returns, "
            "as if the number of shares had never changed."
        )
        growth = np.cumsum(np.log1p(np.maximum(filled(market.returns), -0.99)), axis=0)
        values = last * np.exp(np.vstack([np.zeros(len(last)), growth]) - growth[-1])
        caps = Known(values, np.arange(rows + 1))
    return caps, flag(Problem.NO_CAP, market.assets, np.isnan(last) & market.is_home)


def read_descriptors(
    value: Any, calendar: Calendar, homes: Ints
) -> tuple[dict[str, Known], list[Finding]]:
    if value is None:
        return {}, []
    if not isinstance(value, Mapping):
        raise InputError('descriptors must name each table, as {"value": book_to_price}.')
    descriptors, findings = {}, []
    for name, table in zip(
        unique_labels(map(label_text, value), "descriptors"), value.values(), strict=True
    ):
        descriptors[name] = known = calendar.known(table, f'The descriptor "{name}"')
        last = known.before(len(calendar.rows))
        if np.isnan(last).all() or np.nanmin(last) == np.nanmax(last):
            raise InputError(
                f'The descriptor "{name}" is the same for {counted(len(last), "asset")} on the last '
                "date, so it is collinear with the market. Leave it out."
            )
        findings += flag(Problem.NO_DESCRIPTOR, calendar.assets, np.isnan(last[homes]), name)
    return descriptors, findings
