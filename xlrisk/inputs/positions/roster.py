"""Every portfolio with its benchmark and its limits, and the one that the report is on."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TypeVar

from xlrisk.errors import Faults, InputError, counted, overhear_warnings, some_of, warn
from xlrisk.inputs.positions.apart import EACH, NONE
from xlrisk.inputs.positions.mandate import Mandate
from xlrisk.inputs.positions.policies import TRACKING_ERROR, Policy
from xlrisk.inputs.positions.portfolio import StandIns
from xlrisk.inputs.positions.sources import statement_in
from xlrisk.inputs.positions.statement import Statement, Statements, Terms
from xlrisk.inputs.positions.universe import Universe
from xlrisk.names import label_key

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Member:
    mandate: Mandate
    benchmark: str  # its name; empty without one
    limits: Mapping[str, float]
    doubts: tuple[str, ...]  # the warnings on its holdings and its benchmark


@dataclass(frozen=True)
class Roster:
    members: dict[str, Member]
    chosen: str
    assets_named: Mapping[str, str]  # benchmarks that must be assets, and where each was typed
    is_by_choice: bool

    @classmethod
    def of(
        cls,
        holdings: Statements,
        benchmarks: Statements | None,
        policies: Mapping[str, Policy],
        stand_ins: StandIns,
        chosen: str | None = None,
    ) -> "Roster":
        """The row "each" of `policies` fills every other's blanks."""
        held = _with_names(holdings, policies)
        _refuse_strangers(held, policies)
        shared = _entry(policies, EACH) or Policy()
        choice = _Benchmarks(replace(holdings, portfolios=held), benchmarks or Statements({}))
        members, assets_named = {}, {}
        with Faults() as faults:
            for name, statement in held.items():
                own = _entry(policies, name) or Policy()
                naming, choose = (own, choice.of) if own.benchmark else (shared, choice.as_stated)
                with faults.noted(), overhear_warnings() as doubts:
                    label, benchmark = choose(name, naming.benchmark)
                    if label and benchmark is None:
                        assets_named[label], benchmark = (
                            naming.place,
                            one_asset(label, f"The benchmark {label}"),
                        )
                    valued = replace(statement, value=own.value or statement.value)
                    mandate = Mandate(valued, benchmark, stand_ins, name * (len(held) > 1))
                    limits = {m: x for m, x in {**shared.limits, **own.limits}.items() if x}
                    if label_key(own.benchmark) == NONE and TRACKING_ERROR not in own.limits:
                        limits.pop(TRACKING_ERROR, None)
                    read = statement.doubts + (benchmark.doubts if benchmark else ())
                    members[name] = Member(mandate, label, limits, (*read, *doubts))
        opened = next(iter(held)) if chosen is None else _entry({n: n for n in held}, chosen)
        if opened is None:
            raise InputError(
                f'The portfolio to open is "{chosen}", and the holdings have {some_of(held, 12)}. '
                "Name one of them, or none for the first."
            )
        return cls(members, opened, assets_named, chosen is not None)

    @property
    def opened(self) -> Mandate:
        return self.members[self.chosen].mandate

    @property
    def doubts_on_others(self) -> set[str]:
        doubts = {doubt for member in self.members.values() for doubt in member.doubts}
        return doubts - set(self.members[self.chosen].doubts)

    @property
    def has_overview(self) -> bool:
        return len(self.members) > 1 or bool(self.members[self.chosen].limits)

    @property
    def understood(self) -> dict[str, str]:
        several = f"{counted(len(self.members), 'portfolio')}, of which {self.chosen} is opened"
        return ({"Holdings": several} if len(self.members) > 1 else {}) | self.opened.understood

    def checked(self, universe: Universe) -> "Roster":
        """Before the long work of a build. Without a choice, it opens the first that has figures."""
        with Faults() as faults:
            for name, place in self.assets_named.items():
                if universe.matcher.places([[name]]) == [-1]:
                    faults.add(
                        f'{place}: the benchmark "{name}" is not among the benchmarks, the '
                        'portfolios or the assets. Name one of those, or "none".'
                    )
        for name in () if self.is_by_choice else self.members:
            with suppress(InputError):
                self.members[name].mandate.check(universe)
                return replace(self, chosen=name)
        self.opened.check(universe)
        return self


@cache
def one_asset(name: str, source: str) -> Statement:
    statement = statement_in([["Asset", "Weight"], [name, 1.0]], source, Terms())
    return replace(statement, understood=f"the one asset {name}")


@dataclass(frozen=True)
class _Benchmarks:
    holdings: Statements
    given: Statements

    def of(self, portfolio: str, named: str) -> tuple[str, Statement | None]:
        """A name without a statement is an asset's."""
        if label_key(named) == NONE:
            return "", None
        if not named:
            return self._by_default(portfolio)
        if found := self._called(named):
            return named, found
        if label_key(named) == "benchmark":
            return self._by_default(portfolio)
        return named, None

    def as_stated(self, portfolio: str, otherwise: str) -> tuple[str, Statement | None]:
        """The one that its holdings name, unless they have its weights too."""
        held = self.holdings.portfolios[portfolio]
        stated = held.benchmark_name
        if not stated or held.benchmark is not None or portfolio in self.holdings.beside:
            return self.of(portfolio, otherwise)
        if (found := self._called(stated)) and found is not held:
            return stated, found
        label, benchmark = self.of(portfolio, otherwise)
        # A name that all share is most likely the given benchmark's, spelt another way.
        if label and len(self._stated) > 1 and label_key(label) != label_key(stated):
            warn(
                f'{portfolio} was measured against "{label}", though its holdings name "{stated}". '
                "Give a benchmark of that name, or name one beside its limits."
            )
        return label, benchmark

    @cached_property
    def _stated(self) -> set[str]:
        return {label_key(each.benchmark_name) for each in self.holdings.portfolios.values()} - {""}

    def _called(self, name: str) -> Statement | None:
        among = (self._given, self.holdings.benchmarks, self.holdings.portfolios)
        return next(filter(None, (_entry(each, name) for each in among)), None)

    @property
    def _given(self) -> dict[str, Statement]:
        both = self.given.portfolios | self.given.benchmarks
        return {name or "Benchmark": statement for name, statement in both.items()}

    def _by_default(self, portfolio: str) -> tuple[str, Statement | None]:
        """The column beside it; else the only one given, or the one that has its name."""
        held, given = self.holdings.portfolios[portfolio], self._given
        label = self.holdings.beside.get(portfolio)
        beside = self.holdings.benchmarks[label] if label else held.benchmark
        if beside is not None and len(given) == 1:
            raise InputError(
                f"{held.name} has a column for the benchmark, and {next(iter(given.values())).name} "
                "is one too. Clear one of them."
            )
        if beside is not None:
            return label or "Benchmark", beside
        if len(given) == 1:
            return next(iter(given.items()))
        if namesake := _entry(given, portfolio):
            return portfolio, namesake
        if several := [*given, *self.holdings.benchmarks]:
            warn(
                f"{portfolio} has no benchmark. Beside its limits, name one of {some_of(several)}, "
                'or "none".'
            )
        return "", None


def _with_names(holdings: Statements, policies: Mapping[str, Policy]) -> dict[str, Statement]:
    """The only portfolio, if it has no name, takes that of the only row of limits."""
    rows = [name for name in policies if label_key(name) != EACH]
    name = rows[0] if len(rows) == 1 else "The portfolio"
    return {label or name: statement for label, statement in holdings.portfolios.items()}


def _refuse_strangers(held: Mapping[str, Statement], policies: Mapping[str, Policy]) -> None:
    """A mistyped name would leave its portfolio without limits."""
    known = {EACH, *map(label_key, held)}
    if not (strangers := [name for name in policies if label_key(name) not in known]):
        return
    accounts = {label_key(line.account) for each in held.values() for line in each.positions}
    way_out = (
        "Accounts are added up, unless you name their column as that of the portfolios "
        "(--portfolio-column)."
        if label_key(strangers[0]) in accounts
        else "Use the same names."
    )
    raise InputError(
        f"{policies[strangers[0]].place}: the holdings have no portfolio {some_of(strangers)}. "
        f"They have {some_of(held, 12)}. {way_out}"
    )


def _entry(named: Mapping[str, Entry], name: str) -> Entry | None:
    key = label_key(name)
    return next((entry for label, entry in named.items() if label_key(label) == key), None)
