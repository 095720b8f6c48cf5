"""What each of an optimiser's limits means, and the words for limits that conflict."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.arrays import Floats, Ints
from xlrisk.errors import Faults, InputError, some_of, warn
from xlrisk.inputs.limit_rows import LimitRow
from xlrisk.model.factor_model import FactorModel
from xlrisk.names import label_key
from xlrisk.portfolio.conflicts import Conflict
from xlrisk.portfolio.region import Kind, Limit

KEYWORDS = {
    "each": Kind.WEIGHT,
    "each active": Kind.ACTIVE_WEIGHT,
    "turnover": Kind.TURNOVER,
    "risk": Kind.RISK,
    "budget": Kind.BUDGET,
}
ASSET, FACTOR = "asset ", "factor "  # before a name that could be either
_OTHER_WORDS = {
    "risk": r"tracking|\bte\b|volatility|\brisk\b",
    "turnover": "turnover",
    "each active": r"\bactive\b",
    "each": r"\b(each|every|weights?)\b",
}


@dataclass(frozen=True)
class Named:
    """What limits may name."""

    assets: Sequence[str]  # the first `investable` are the source's own; then stand-ins and cash
    investable: int
    can_buy: Ints
    frozen: Mapping[int, str]  # why each cannot be traded
    factors: Sequence[str]
    current: Floats | None
    has_benchmark: bool

    @cached_property
    def asset_places(self) -> dict[str, int]:
        return {label_key(name): at for at, name in enumerate(self.assets)}

    @cached_property
    def factor_places(self) -> dict[str, int]:
        return {label_key(name): at for at, name in enumerate(self.factors)}


def limits_of(rows: Sequence[LimitRow], named: Named) -> list[Limit]:
    """The typed limits, and those that hold unless these say otherwise."""
    limits: list[Limit] = []
    typed: dict[tuple[Kind, int | None], LimitRow] = {}
    with Faults() as faults:
        for row in rows:
            with faults.noted():
                kind, place = meaning = _meaning(row.name, named)
                if meaning in typed:
                    raise InputError(f'limits names "{row.name}" twice. Keep one row.')
                typed[meaning] = row
                _check(row, kind, named)
                limits += _sides(row, kind, _places(kind, place, named))
    if (Kind.BUDGET, None) not in typed:
        whole = _sides(LimitRow("budget", 1.0, 1.0), Kind.BUDGET, np.arange(0))
        limits += [replace(side, implied="fully invested") for side in whole]
    own = {at: row for (kind, at), row in typed.items() if kind == Kind.WEIGHT and at is not None}
    if (Kind.WEIGHT, None) not in typed:
        short = [at for at, row in own.items() if min(row.least or 0, row.most or 0) < 0]
        long = np.setdiff1d(named.can_buy, short) if short else named.can_buy
        limits.append(Limit("each", Kind.WEIGHT, False, 0.0, long, "long-only"))
    for at in sorted({*named.frozen, *range(named.investable, len(named.assets))}):
        limits += _not_bought(named, at, own.get(at))
    return limits


def assets_named(rows: Sequence[LimitRow], model: FactorModel | None) -> list[str]:
    """The names that may be assets. A bare currency's code is its factor."""
    factors = () if model is None else model.currencies
    return [row.name.removeprefix(ASSET) for row in rows if row.name.upper() not in factors]


def binding(reached: Sequence[Limit]) -> str:
    typed = [said(limit, limit.value) for limit in reached if not limit.implied]
    return f"The limits reached are {some_of(typed, 8)}." if typed else "No limit is reached."


def described(conflict: Conflict) -> str:
    members = [
        said(limit, limit.value) + f" ({limit.implied})" * bool(limit.implied)
        for limit in conflict.limits
    ]
    text = f"These limits cannot all hold: {some_of(members, 12)}."
    remedies = [said(limit, _rounded_out(value, limit)) for limit, value in conflict.remedies]
    if not remedies:
        return f"{text} Loosen one of them."
    text += f" The nearest that would do is {', or '.join(remedies)}."
    return text if conflict.is_only else f"{text} Other limits conflict too, and show after that."


def warn_of_surprises(limits: Sequence[Limit], weights: Floats, investable: int) -> None:
    each = {x.is_most: x for x in limits if x.kind == Kind.WEIGHT and len(x.places) > 1}
    if list(each) == [True] and weights[:investable].min() < 0:
        warn('limits has no least for "each", so some weights are short. For long-only, give it 0.')
    for own in limits:
        general = each.get(own.is_most)
        if general is None or own.kind != Kind.WEIGHT or own.places[0] not in general.places:
            continue
        is_looser = own.sign * (own.value - general.value) > 0
        if is_looser and abs(weights[own.places[0]] - general.value) < 1e-8:
            warn(f'"each" holds for {own.name} too, and stops it at {general.value:g}.')


def said(limit: Limit, value: float) -> str:
    return f'"{limit.name}" at {"most" if limit.is_most else "least"} {value:.10g}'


def _meaning(name: str, named: Named) -> tuple[Kind, int | None]:
    key = label_key(name)
    word = key.replace("_", " ").replace("-", " ").rstrip(":")
    found: list[tuple[Kind, int | None, str]] = []
    if word in KEYWORDS:
        found.append((KEYWORDS[word], None, word))
    for prefix, kind, names, places in (
        (FACTOR, Kind.EXPOSURE, named.factors, named.factor_places),
        (ASSET, Kind.WEIGHT, named.assets, named.asset_places),
    ):
        at = places.get(key, places.get(key.removeprefix(prefix)))
        # A currency's code means the exposure to it, and not the cash that is held in it.
        if at is not None and not (found and kind == Kind.WEIGHT and at >= named.investable):
            found.append((kind, at, names[at]))
    if len(found) > 1:
        found = [each for each in found if each[2] == name] or found
    if len(found) == 1 or (found and found[0][1] is None):
        return found[0][:2]
    if found:
        raise InputError(
            f'limits names "{name}", which is both an asset and a factor. Write "{ASSET}{name}" or '
            f'"{FACTOR}{name}".'
        )
    spelt = {label_key(each): each for each in (*named.assets, *named.factors, *KEYWORDS)}
    close = [each for each, pattern in _OTHER_WORDS.items() if re.search(pattern, word)][:1]
    close = difflib.get_close_matches(key, spelt, n=1, cutoff=0.75) or close
    hint = f' Is "{spelt[close[0]]}" meant?' if close else ""
    factors = f"a factor: {some_of(named.factors, 12)}" if named.factors else "a model's factor"
    words = ", ".join(f'"{word}"' for word in KEYWORDS)
    raise InputError(f'limits names "{name}".{hint} A name is {words}, an asset, or {factors}.')


def _check(row: LimitRow, kind: Kind, named: Named) -> None:
    if row.least is None and row.most is None:
        return
    if kind == Kind.ACTIVE_WEIGHT and not named.has_benchmark:
        raise InputError('The limit on "each active" needs a benchmark. Give one, or limit "each".')
    if kind == Kind.TURNOVER and named.current is None:
        raise InputError('The limit on "turnover" needs current, the weights held now. Give them.')
    if kind in (Kind.TURNOVER, Kind.RISK) and ((row.least or 0) > 0 or (row.most or 0) < 0):
        raise InputError(
            f'limits: "{row.name}" takes only a most, of 0 or more, in the third column. Leave its '
            "least blank."
        )
    if kind == Kind.BUDGET and (row.least or 0) >= 20:
        warn(f'limits: "budget" is {row.least:g}, so weights are not decimals. For 100%, write 1.')


def _places(kind: Kind, place: int | None, named: Named) -> Ints:
    if place is not None:
        return np.array([place])
    return named.can_buy if kind in (Kind.WEIGHT, Kind.ACTIVE_WEIGHT) else np.arange(0)


def _sides(row: LimitRow, kind: Kind, places: Ints) -> list[Limit]:
    least = None if kind in (Kind.TURNOVER, Kind.RISK) else row.least
    sides = ((False, least), (True, row.most))
    return [
        Limit(row.name, kind, most, value, places) for most, value in sides if value is not None
    ]


def _not_bought(named: Named, at: int, row: LimitRow | None) -> list[Limit]:
    """Unless it has a row of its own. Cash is only spent, since least risk would be all cash."""
    name, held = named.assets[at], 0.0 if named.current is None else float(named.current[at])
    if row is not None:
        is_open = row.least is None and (row.most or 0) >= 0
        return [Limit(name, Kind.WEIGHT, False, 0.0, np.array([at]), "long-only")] * is_open
    if at in named.frozen:
        row, reason = LimitRow(name, held, held), named.frozen[at]
    else:
        row, reason = LimitRow(name, min(held, 0), max(held, 0)), "cash is only spent"
    return [replace(side, implied=reason) for side in _sides(row, Kind.WEIGHT, np.array([at]))]


def _rounded_out(value: float, limit: Limit) -> float:
    """To four figures, on the side where it still does."""
    if abs(value) < 1e-10:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 3)
    return limit.sign * math.ceil(limit.sign * value / step - 1e-7) * step
