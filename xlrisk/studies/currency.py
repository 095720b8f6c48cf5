"""The currency example of MacRae and Watkins, on any exchange rates and over every window."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats
from xlrisk.covariance import diagnosis, spectral
from xlrisk.errors import InputError, counted, some_of, warn

POINTS_AN_ASSET = 1.2  # the paper's 60 months for 50 currencies
MONTHS_OUT = 37  # the paper's
LEAST_MONTHS = 12
NEW_UNIT = 5  # so large a move is a redenomination or a typo


@dataclass(frozen=True)
class LeastRisky:
    weights: Floats  # their squares sum to 1
    risk_in: float  # a year
    risk_out: float

    @property
    def ratio(self) -> float:
        return self.risk_out / self.risk_in


@dataclass(frozen=True, eq=False)
class Sample:
    """One window's monthly returns, in and out of sample: months x currencies.

    It compares by content, so that a Rebuild on the same windows can reuse their slow results.
    """

    month: pd.Timestamp  # the last in sample
    currencies: list[str]
    inside: Floats
    outside: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sample) and self.content() == other.content()

    def __hash__(self) -> int:
        return hash(self.content())

    def content(self) -> tuple[object, ...]:
        return self.month, *self.currencies, self.inside.tobytes(), self.outside.tobytes()

    def of(self, columns: Sequence[int]) -> "Sample":
        names = [self.currencies[at] for at in columns]
        return Sample(self.month, names, self.inside[:, columns], self.outside[:, columns])

    @cached_property
    def covariance(self) -> Floats:
        """In sample, a year."""
        return _covariance(self.inside)

    @cached_property
    def least_risky(self) -> LeastRisky:
        spectrum = spectral.spectrum(self.covariance)
        weights = spectrum.portfolios[:, 0]
        risk_out = (self.outside @ weights).std(ddof=1) * np.sqrt(12)
        return LeastRisky(weights, spectrum.volatilities[0], risk_out)


@dataclass(frozen=True)
class Window:
    """Month-end rates of the currencies used. The two samples share the rate between them."""

    rates_in: pd.DataFrame
    rates_out: pd.DataFrame
    sample: Sample
    redundant: str  # in words: the currencies left out because they make the matrix singular


@dataclass(frozen=True)
class Study:
    window: Window
    samples: tuple[Sample, ...]  # of every window, oldest first


def month_ends(rates: pd.DataFrame) -> pd.DataFrame:
    """Each month's last rate, with a blank row for a month that has none."""
    steps = np.diff(rates.index).astype("timedelta64[D]").astype(int)
    if np.median(steps) > 35:
        raise InputError(
            f"The rates are about {np.median(steps):.0f} days apart, and the study needs daily, "
            "weekly or monthly ones."
        )
    last = rates.index[-1]
    if np.median(steps) <= 7 and last.days_in_month - last.day >= 8:
        rates = rates.loc[: last - pd.Timedelta(days=last.day)]  # the last month is unfinished
    if rates.empty or rates.index[0].to_period("M") == rates.index[-1].to_period("M"):
        raise InputError("The rates cover less than two months. Give a longer history.")
    return rates.resample("ME").last()


def run(
    monthly: pd.DataFrame,
    per_base: bool,
    end: pd.Timestamp | None = None,
    months_in: int | None = None,
    months_out: int = MONTHS_OUT,
) -> Study:
    """The study on month-end rates. Left out, `end` is the latest and `months_in` 1.2 a currency."""
    values = 1 / monthly if per_base else monthly
    growth = (values / values.shift()).iloc[1:]
    new_unit = (growth > NEW_UNIT) | (growth < 1 / NEW_UNIT)
    if new_unit.any(axis=None):
        jumps = (
            f"{name} in {month:%Y-%m}" for month, name in new_unit.stack().loc[lambda s: s].index
        )
        warn(f"A move of over {NEW_UNIT} times in a month is taken as a gap: {some_of(jumps)}.")
    returns = growth.mask(new_unit) - 1
    last, months_in, months_out = _choose_window(returns, end, months_in, months_out)
    first = last - months_in + 1
    complete = _complete(returns, first, last + months_out)
    covariance = _covariance(returns.iloc[first : last + 1][complete])
    if len(complete) >= months_in:
        raise InputError(
            f"{months_in} months in sample are too few for {len(complete)} currencies: the matrix "
            f"would be singular. Use at least {len(complete) + 1} months, or fewer currencies."
        )
    used = complete[diagnosis.independent_assets(covariance)[0]]
    if len(used) < 2:
        raise InputError("Fewer than two currencies move in this window. Choose another.")
    if len(complete) < returns.shape[1]:
        gappy = some_of(returns.columns.difference(complete), 8)
        warn(f"Left out for want of a rate in every month of the window: {gappy}.")
    redundant = diagnosis.describe_dependence(covariance, list(complete))
    if redundant:
        names = some_of(complete.difference(used), 8)
        redundant += f" That makes the matrix singular, so the study leaves out {names}."
        warn(redundant)
    window = Window(
        monthly.iloc[first : last + 2][used],
        monthly.iloc[last + 1 : last + months_out + 2][used],
        _split(returns.iloc[first : last + months_out + 1][used], months_in),
        redundant,
    )
    return Study(window, tuple(_every_window(returns, months_in, months_out)))


def _every_window(returns: pd.DataFrame, months_in: int, months_out: int) -> list[Sample]:
    """Each with the currencies that it can use."""
    samples = []
    for first in range(len(returns) - months_in - months_out + 1):
        sample = _split(returns.iloc[first : first + months_in + months_out], months_in)
        if not 2 <= len(sample.currencies) < months_in:
            continue
        kept = diagnosis.independent_assets(sample.covariance)[0]
        if len(kept) > 1:
            samples.append(sample.of(kept.tolist()))
    return samples


def _split(returns: pd.DataFrame, months_in: int) -> Sample:
    """Of the currencies that have no gap."""
    values = returns.to_numpy()
    complete = ~np.isnan(values).any(axis=0)
    inside, outside = np.split(values[:, complete], [months_in])
    return Sample(returns.index[months_in - 1], list(returns.columns[complete]), inside, outside)


def _choose_window(
    returns: pd.DataFrame, end: pd.Timestamp | None, months_in: int | None, months_out: int
) -> tuple[int, int, int]:
    """The row of the last month in sample, and the months in and out."""
    months = returns.index.to_period("M")
    if end is not None and end.to_period("M") not in months:
        warn(
            f"The last month in sample is set to {end:%Y-%m}, which the rates ({months[0]} to "
            f"{months[-1]}) do not cover, so the study uses the latest window instead."
        )
        end = None
    length = months_in or _months_for(int(returns.notna().any().sum()))
    if end is None:
        last = max(len(returns) - 1 - months_out, min(length, len(returns) - LEAST_MONTHS) - 1, 0)
    else:
        last = months.get_loc(end.to_period("M"))
    after = min(months_out, len(returns) - 1 - last)
    if months_in is None:
        # Gaps and pegs leave fewer currencies, which then need fewer months.
        first = max(last - length + 1, 0)
        complete = _complete(returns, first, last + after)
        if last - first >= len(complete):
            covariance = _covariance(returns.iloc[first : last + 1][complete])
            complete = complete[diagnosis.independent_assets(covariance)[0]]
        length = _months_for(len(complete))
        while len(_complete(returns, max(last - length + 1, 0), last + after)) >= length:
            length += 1
    if last + 1 < length or after < min(LEAST_MONTHS, months_out):
        raise InputError(
            f"The rates give {counted(last + 1, 'monthly return')} up to {months[last]} and "
            f"{after} after it, but the study needs {length} in sample and at least "
            f"{min(LEAST_MONTHS, months_out)} out. Give a longer history or fewer currencies, or "
            "change the last month in sample."
        )
    if after < months_out:
        warn(f"Only {after} months follow the sample, not {months_out}; the study uses those.")
    return last, length, after


def _months_for(currencies: int) -> int:
    return max(round(POINTS_AN_ASSET * currencies), LEAST_MONTHS)


def _complete(returns: pd.DataFrame, first: int, last: int) -> pd.Index:
    span = returns.iloc[first : last + 1]
    complete = span.columns[span.notna().all()]
    if len(complete) < 2:
        emptiest = span.notna().sum(axis=1).idxmin()
        raise InputError(
            f"Fewer than two currencies have a rate in every month from {span.index[0]:%Y-%m} to "
            f"{span.index[-1]:%Y-%m}; see around {emptiest:%Y-%m}. Fill the gaps or change the "
            "last month in sample. If old rates are left below the pasted ones, clear them."
        )
    return complete


def _covariance(returns: pd.DataFrame | np.ndarray) -> np.ndarray:
    return np.cov(np.asarray(returns), rowvar=False) * 12
