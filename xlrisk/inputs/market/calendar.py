"""Other tables, put on the dates and assets of the returns without looking ahead."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import InputError, counted, some_of, warn
from xlrisk.factors.averages import filled
from xlrisk.inputs.cells.histories import History, read_history
from xlrisk.inputs.cells.matching import Matcher
from xlrisk.inputs.cells.vectors import is_vector, read_vector
from xlrisk.model.market import Known
from xlrisk.names import label_text, positions_in


@dataclass(frozen=True)
class Calendar:
    rows: pd.Index
    start: pd.Timestamp | None  # of the first return's period, if prices gave it
    assets: pd.Index
    rows_a_year: float

    @cached_property
    def closes(self) -> pd.DatetimeIndex:
        """The start of each return's period, and the end of the last."""
        if not isinstance(self.rows, pd.DatetimeIndex):
            raise InputError(
                "The prices or returns need dates, to be matched with the other tables."
            )
        return self.rows.insert(0, self.start or self.rows[0] - (self.rows[1] - self.rows[0]))

    def dated(self, value: Any, argument: str) -> History:
        history = read_history(value, argument).in_time_order()
        if history.dates is None:
            raise InputError(f"{argument} has no dates. Put them in its first column.")
        if history.dates[0] > self.closes[-1]:
            raise InputError(
                f"{argument} starts on {history.dates[0]:%Y-%m-%d}, after the last return on "
                f"{self.closes[-1]:%Y-%m-%d}. Give earlier values."
            )
        return history

    def columns_of(self, labels: pd.Index | None, argument: str) -> Ints:
        if labels is not None and labels.equals(self.assets):
            return np.arange(len(labels))
        places = (
            np.full(len(self.assets), -1) if labels is None else positions_in(self.assets, labels)
        )
        if labels is not None and (places < 0).any():
            self._match_spellings(places, labels, argument)
        if (places < 0).all():
            theirs = "no names" if labels is None else some_of(labels, 3)
            raise InputError(
                f"{argument} names none of the assets: it has {theirs}, and the prices have "
                f"{some_of(self.assets, 3)}. Use the same names."
            )
        return places

    def known(self, value: Any, argument: str, positive: bool = False) -> Known:
        """A value counts from the day after its date, until a later one takes its place."""
        if isinstance(value, pd.Series | Mapping) or is_vector(value, argument):
            return self._undated(value, argument, positive)
        history = self.dated(value, argument)
        assert history.dates is not None
        if positive:
            history.refuse_any(history.values <= 0, "A cap is above 0. Clear it if it is missing.")
        places = self.columns_of(history.labels, argument)
        values = np.empty((len(history) + 1, len(places)))
        is_ordered = np.array_equal(places, np.arange(history.values.shape[1]))
        values[1:] = history.values if is_ordered else history.values[:, places]
        values[0] = values[:, places < 0] = np.nan
        gaps = np.isnan(values)
        for row in np.flatnonzero(gaps[1:].any(axis=1)):
            np.copyto(values[row + 1], values[row], where=gaps[row + 1])
        latest = history.dates.searchsorted(self.closes, side="right")
        age = (self.closes[-1] - history.dates[latest[-1] - 1]).days
        if age > 400:
            warn(
                f"{argument} was last given {age:,} days before the last return, and is used as it was."
            )
        return Known(values, latest)

    def flows(self, value: Any, argument: str) -> Floats:
        history = self.dated(value, argument)
        assert history.dates is not None
        history.refuse_any(history.values < 0, "A volume is never below 0.")
        places, rows = (
            self.columns_of(history.labels, argument),
            history.dates.get_indexer(self.rows),
        )
        if (rows < 0).all():
            raise InputError(
                f"{argument} has none of the dates of the prices. Give it the same dates."
            )
        return np.where(
            (rows >= 0)[:, None] & (places >= 0), history.values[np.ix_(rows, places)], np.nan
        )

    def levels(self, history: History, most_days: int) -> Floats:
        """The latest value at each close; NaN where there is none, or it is too old."""
        assert history.dates is not None
        closes, result = self.closes, np.full((len(self.rows) + 1, history.values.shape[1]), np.nan)
        for column, values in enumerate(history.values.T):
            dates, values = history.dates[~np.isnan(values)], values[~np.isnan(values)]
            if len(values):
                latest = dates.searchsorted(closes, side="right") - 1
                usable = (latest >= 0) & ((closes - dates[latest]).days <= most_days)
                result[usable, column] = values[latest[usable]]
        return result

    def news(self, value: Any, argument: str) -> pd.DataFrame:
        """Changes or surprises, each added to the period that it falls in."""
        history = self.dated(value, argument)
        assert history.dates is not None
        names = [label_text(history.column_name(at)) for at in range(history.values.shape[1])]
        period = self.closes.searchsorted(history.dates) - 1
        inside = (period >= 0) & (period < len(self.rows))
        for name, values in zip(names, history.values[inside].T, strict=True):
            values = values[~np.isnan(values)]
            if len(values) < 24 or np.ptp(values) == 0:
                raise InputError(
                    f"{argument}: {name} has {counted(len(set(values)), 'different value')} within "
                    "the dates of the returns, and a regression needs 24 that vary."
                )
            if np.corrcoef(values[1:], values[:-1])[0, 1] > 0.9 or (values > 0).all():
                raise InputError(
                    f"{argument}: {name} looks like a level. Give its changes or surprises."
                )
        sums = np.zeros((len(self.rows), len(names)))
        np.add.at(sums, period[inside], filled(history.values[inside]))
        return pd.DataFrame(sums, self.rows, names)

    def _match_spellings(self, places: Ints, labels: pd.Index, argument: str) -> None:
        """Fill in `places` where a name that is left over on each side is one ticker."""
        ours, theirs = np.flatnonzero(places < 0), np.setdiff1d(np.arange(len(labels)), places)
        found = np.array(
            Matcher(labels[theirs].tolist()).places([[str(n)] for n in self.assets[ours]])
        )
        unique = (found >= 0) & ~pd.Index(found).duplicated(keep=False)
        places[ours[unique]] = theirs[found[unique]]
        if unique.any():
            listed = some_of(f"{labels[places[at]]} as {self.assets[at]}" for at in ours[unique])
            warn(f"{argument}: other spellings were matched: {listed}.")

    def _undated(self, value: Any, argument: str, positive: bool) -> Known:
        vector = read_vector(value.dropna() if isinstance(value, pd.Series) else value, argument)
        if positive and vector.values.min() <= 0:
            raise InputError(f"{argument} has {vector.values.min():g}. A cap is above 0.")
        places = self.columns_of(vector.labels, argument)
        values = np.array(
            [np.full(len(places), np.nan), np.where(places >= 0, vector.values[places], np.nan)]
        )
        latest = np.ones(len(self.rows) + 1, dtype=np.intp)
        if positive:
            latest[:-1] = 0  # today's caps, from which earlier ones are worked back
        else:
            warn(f"{argument} has no dates, so today's values are used for the whole history.")
        return Known(values, latest)
