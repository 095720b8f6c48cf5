"""Times ours beside a peer in one run, and reports the ratio against its target."""

import gc
import time
from collections.abc import Callable
from statistics import median

misses: list[str] = []


def side_by_side(
    ours: Callable[[], object],
    peer: Callable[[], object],
    rounds: int,
    clock: Callable[[], float] = time.perf_counter,
) -> tuple[float, float]:
    """Median seconds of each, taken in turns so that both meet the same load."""
    times: tuple[list[float], list[float]] = ([], [])
    for _ in range(rounds):
        for action, taken in zip((ours, peer), times, strict=True):
            taken.append(seconds(action, clock))
    return median(times[0]), median(times[1])


def seconds(action: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    gc.collect()  # or one would pay for the other's garbage
    start = clock()
    action()
    return clock() - start


def report(what: str, detail: str, figure: float, at_most: float = 0, at_least: float = 0) -> None:
    met = figure <= at_most if at_most else figure >= at_least
    target = f"at most {at_most:g}" if at_most else f"at least {at_least:g}"
    print(f"{'ok  ' if met else 'MISS'} {what}: {figure:.2f} ({target}); {detail}", flush=True)
    if not met:
        misses.append(what)


def finish() -> None:
    raise SystemExit(1 if misses else 0)
