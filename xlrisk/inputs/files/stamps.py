"""Time stamps -> trading days. An exchange's midnight, written in UTC, may fall on the day before."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from xlrisk.arrays import Floats, Mask

_TIME = re.compile(
    r"(?i)[t\s_](\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?\s*(?:(?:utc|gmt)?([+-])(\d\d):?(\d\d)?)?"
)
_UNIX_SECONDS = (3e7, 4.2e9)  # 1971 to 2100
_FRIDAY, _SUNDAY = 4, 6
_EARLIEST_MIDNIGHT = 10  # New Zealand's summer is 13 hours ahead of UTC


def unix_seconds(numbers: Floats) -> Floats:
    """Seconds since 1970, from seconds down to nanoseconds; NaN for any other number."""
    if not len(numbers) or not (middle := float(np.median(numbers))) >= _UNIX_SECONDS[0]:
        return np.full(len(numbers), np.nan)
    seconds = numbers / 1000.0 ** np.ceil(np.log(max(middle / _UNIX_SECONDS[1], 1)) / np.log(1000))
    return np.where((seconds >= _UNIX_SECONDS[0]) & (seconds <= _UNIX_SECONDS[1]), seconds, np.nan)


def local_stamps(
    days: pd.DatetimeIndex, cells: Sequence[Any], zone: ZoneInfo | None
) -> tuple[pd.DatetimeIndex, bool]:
    """Each cell's day and time where it traded, and whether any day is not the one written."""
    hours, offsets = np.array([_time_and_offset(cell) for cell in cells]).T
    if not hours.any():
        return days, False
    written = days + pd.to_timedelta(np.round(hours * 3600), unit="s")
    if zone is not None:
        utc = (written - pd.to_timedelta(offsets, unit="h")).tz_localize("UTC")
        stamps = utc.tz_convert(zone).tz_localize(None)
    else:
        early = _are_next_midnights(days, hours) & (offsets == 0)
        stamps = written.where(~early, days + pd.Timedelta(days=1))
    return stamps, bool((stamps.normalize() != days).any())


def _are_next_midnights(days: pd.DatetimeIndex, hours: Floats) -> Mask:
    """A time of day that comes on Sundays and never on Fridays belongs to the next day."""
    found, weekdays = np.zeros(len(days), dtype=bool), days.day_of_week.to_numpy()
    times = np.unique(hours[(hours >= _EARLIEST_MIDNIGHT) & (hours % 0.25 == 0)])
    intraday = len(days) > 6 * days.nunique()
    for time in () if intraday else times:
        # Summer time moves a midnight by an hour, which leaves too few rows to judge each alone.
        near = np.abs(hours - time) <= 1
        sundays, fridays = ((weekdays[near] == day).sum() for day in (_SUNDAY, _FRIDAY))
        months = days[near].is_month_end.all() and (days[near].day_of_week >= 5).any()
        beside_midnights = time == 23 and (hours == 0).any()
        if (sundays and not fridays) or beside_midnights or (months and time >= 22):
            found |= hours == time
    return found


def _time_and_offset(cell: Any) -> tuple[float, float]:
    """In hours. A stamp without a zone counts as UTC."""
    if isinstance(cell, dt.datetime):
        offset = (cell.utcoffset() or dt.timedelta()).total_seconds() / 3600
        return cell.hour + cell.minute / 60 + cell.second / 3600, offset
    if isinstance(cell, float):
        return round(cell % 1 * 86400) / 3600 % 24, 0.0
    if not isinstance(cell, str) or ":" not in cell or not (found := _TIME.search(cell)):
        return 0.0, 0.0
    hour, minute, second, half, sign, ahead, more = found.groups("0")
    clock = int(hour) if half == "0" else int(hour) % 12 + 12 * (half.lower() == "pm")
    offset = (int(ahead) + int(more) / 60) * (-1 if sign == "-" else 1)
    return (clock + int(minute) / 60 + int(second) / 3600) % 24, offset
