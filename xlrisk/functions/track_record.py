"""A model's tables of its own past: which factors mattered, and how its forecasts fared."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError, counted
from xlrisk.factors.averages import divided, filled
from xlrisk.functions.risk_model import RiskModel
from xlrisk.model.diagnostics import FACTOR_PART, FACTORS, SPECIFIC, BiasRecord, significance
from xlrisk.results import day_text, span_text
from xlrisk.validation import bias

# From one date to another, both included. None is no limit.
Span = tuple[pd.Timestamp | None, pd.Timestamp | None]
WHOLE: Span = (None, None)
RARELY = 0.15  # of the regressions. Handbook, 8.1.2.
SPECIFIC_RISK = "Specific risk"
_LEAST_REGRESSIONS = 60  # in a sub-period


def _significance(model: RiskModel, span: Span) -> pd.DataFrame:
    t, dates = model.diagnostics.t_statistics, model.factor_returns.index
    if t is None:
        raise too_old(model)
    if not len(t):
        raise InputError(
            f"The model {model.name} is statistical, so it has no daily regressions and no t "
            "statistics. Build it with caps, industries or descriptors."
        )
    rows, regressed = _within(model, dates, dates, span), ~np.isnan(t).all(axis=0)
    _need(model, rows, 1, "regression", dates)
    t, dates = t[rows][:, regressed], dates[rows]
    parts = bias.sub_periods(len(t), _LEAST_REGRESSIONS)
    periods = {span_text(dates[part]): significance(t[part]) for part in parts}
    mean_t, share = significance(t)
    lately = significance(t[parts[-1]])[1]
    verdicts = np.select(
        [np.isnan(share), share < RARELY, lately < RARELY],
        ["No regressions", "Rarely significant", "Rarely of late"],
        "Significant",
    )
    columns = {"Verdict": verdicts, "Days significant": share, "Mean |t|": mean_t}
    columns |= {f"Significant, {name}": figures[1] for name, figures in periods.items()}
    columns |= {f"Mean |t|, {name}": figures[0] for name, figures in periods.items()}
    return pd.DataFrame(columns, model.factor_groups.index[regressed].rename("Factor"))


def _distribution(model: RiskModel, span: Span, of_factor_parts: bool) -> pd.DataFrame:
    """Li and Miller's tables 2 and 3."""
    record = _record(model, span)
    groups = {
        name.removesuffix(FACTOR_PART): scores
        for name, scores in record.by_group(record.group_names).items()
        if name.endswith(FACTOR_PART) == of_factor_parts
    }
    heading, *rows = bias.bias_rows(bias.summaries_of(groups))
    return pd.DataFrame(rows, columns=heading).set_index(heading[0])


def _bias_by_period(model: RiskModel, span: Span) -> pd.DataFrame:
    record = _record(model, span)
    groups = record.by_group(record.group_names)
    columns = {
        name: {each.group: each.mean_bias for each in bias.summaries_of(groups, part)}
        for name, part in {"All months": slice(None), **_periods(model, record)}.items()
    }
    return pd.DataFrame(columns, pd.Index(list(groups), name="Mean bias"))


def _factor_bias(model: RiskModel, span: Span) -> pd.DataFrame:
    record = _record(model, span)
    scores = record.by_group([FACTORS])[FACTORS]
    # Over the same months, and as root mean squares, which is what a variance forecast aims at.
    known = ~np.isnan(record.volatilities[..., :2]).any(axis=2, keepdims=True)
    squares = filled(record.volatilities[..., :2]) ** 2 * known
    forecast, realised = np.sqrt(divided(squares.sum(axis=0), known.sum(axis=0), np.nan)).T
    table = by_period(scores, pd.Index(record.factors, name="Factor"), _periods(model, record))
    table.insert(0, "Group", record.factor_groups)
    table.insert(1, "Forecast", forecast)
    table.insert(2, "Realised", realised)
    return table.rename(columns={"Returns": "Months"}).dropna(subset="Bias")


def by_period(ratios: Floats, names: pd.Index, periods: dict[str, slice]) -> pd.DataFrame:
    """Each column's bias statistic and verdict, and then that statistic in each period."""

    def statistics(part: slice) -> list[float]:
        return [test.bias if test else np.nan for test in bias.tests_of(ratios[part])]

    columns = {
        "Returns": (~np.isnan(ratios)).sum(axis=0),
        "Bias": statistics(slice(None)),
        "Verdict": [test and test.in_brief for test in bias.tests_of(ratios)],
    }
    return pd.DataFrame(columns | {name: statistics(part) for name, part in periods.items()}, names)


def _forecast_change(model: RiskModel, span: Span) -> pd.DataFrame:
    """Li and Miller's table 6. A statistical factor is another one each month, so it has no change."""
    record = _record(model, span)
    forecasts = {
        group: record.volatilities[:, record.factor_groups == group, 0]
        for group in dict.fromkeys(record.factor_groups.tolist())
        if group != "Statistical"
    }
    forecasts[SPECIFIC] = record.specific[:, :1]

    def changes(part: slice) -> Floats:
        return np.array([bias.forecast_change(each[part]) for each in forecasts.values()])

    whole, a_year = changes(slice(None)), model.periods_per_year / (np.ptp(record.rows[0]) + 1)
    columns = {
        "All months": whole,
        "Turnover a year": [bias.implied_turnover(change, a_year) for change in whole],
        **{name: changes(part) for name, part in _periods(model, record).items()},
    }
    return pd.DataFrame(columns, pd.Index(list(forecasts), name="Forecast change"))


def _volatilities(model: RiskModel, span: Span, kind: int) -> pd.DataFrame:
    record = _record(model, span, least=1)
    values = np.column_stack([record.volatilities[..., kind], record.specific[:, kind]])
    dates = pd.Index(model.history.dates[record.rows[:, 0]], name="From")
    return pd.DataFrame(values, dates, [*record.factors.tolist(), SPECIFIC_RISK])


TABLES: dict[str, Callable[[RiskModel, Span], pd.DataFrame]] = {
    "significance": _significance,
    "bias": partial(_distribution, of_factor_parts=False),
    "common factor bias": partial(_distribution, of_factor_parts=True),
    "bias by period": _bias_by_period,
    "factor bias": _factor_bias,
    "forecast change": _forecast_change,
    "forecast volatility": partial(_volatilities, kind=0),
    "realised volatility": partial(_volatilities, kind=1),
    "half-year volatility": partial(_volatilities, kind=2),
}


def need_bias_tests(model: RiskModel) -> None:
    if model.diagnostics.bias.summaries is None:
        raise InputError(
            f"The model {model.name} has no bias tests. Rebuild it with bias_tests set to yes."
        )


def _record(model: RiskModel, span: Span, least: int = bias.LEAST_FOR_A_TEST) -> BiasRecord:
    """The months that lie wholly within the span."""
    need_bias_tests(model)
    if (record := model.diagnostics.bias.record) is None:
        raise too_old(model)
    firsts, lasts = (pd.Index(model.history.dates[rows]) for rows in record.rows.T)
    months = _within(model, firsts, lasts, span)
    _need(model, months, least, "tested month", firsts.append(lasts))
    return record.of_months(months)


def _periods(model: RiskModel, record: BiasRecord) -> dict[str, slice]:
    return {
        span_text(pd.Index(model.history.dates[record.rows[part].ravel()])): part
        for part in bias.sub_periods(len(record.rows), bias.LEAST_FOR_A_TEST)
    }


def _within(model: RiskModel, firsts: pd.Index, lasts: pd.Index, span: Span) -> Mask:
    if span == WHOLE:
        return np.ones(len(firsts), dtype=bool)
    if not isinstance(firsts, pd.DatetimeIndex):
        raise InputError(
            f"The model {model.name} was built without dates. Leave out start and finish."
        )
    start, finish = span[0] or pd.Timestamp.min, span[1] or pd.Timestamp.max
    return np.asarray((firsts >= start) & (lasts.normalize() <= finish))


def _need(model: RiskModel, chosen: Mask, least: int, noun: str, dates: pd.Index) -> None:
    if chosen.sum() < least:
        raise InputError(
            f"The model {model.name} has {counted(int(chosen.sum()), noun)} from start to finish, "
            f"and this table needs {least}. They run from {day_text(dates[0])} to "
            f"{day_text(dates[-1])}."
        )


def too_old(model: RiskModel) -> InputError:
    return InputError(
        f"The model {model.name} was built by an earlier xlrisk, which did not keep what this table "
        "needs. Rebuild it."
    )
