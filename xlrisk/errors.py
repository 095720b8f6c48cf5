"""How xlrisk refuses input, and how it voices a suspicion."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class InputError(ValueError):
    """The input cannot give a trustworthy number. The message says where, why and what to do."""


class InputWarning(UserWarning):
    """The number was computed, but something about the input deserves a look."""


_collector: ContextVar[list[str] | None] = ContextVar("xlrisk_warnings", default=None)


def warn(message: str) -> None:
    """Voice a suspicion: to whoever is collecting, or else as an `InputWarning`."""
    collected = _collector.get()
    if collected is None:
        warnings.warn(message, InputWarning, stacklevel=_frames_to_caller())
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the warnings of this thread in a list, in place of showing them."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


@contextmanager
def overhear_warnings() -> Iterator[list[str]]:
    """Gather the warnings in a list, and voice them too."""
    heard: list[str] = []
    try:
        with collect_warnings() as heard:
            yield heard
    finally:
        for message in heard:
            warn(message)


class Faults:
    """Gathers refusals, so that one run names every fault in its inputs.

    Each `with faults.noted():` block may fail. Leaving `with Faults() as faults:` raises them as one.
    """

    MOST_SHOWN = 20

    def __init__(self) -> None:
        self.messages: list[str] = []

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError):
            self.add(error)
        elif error is not None:
            return
        if len(self.messages) == 1 and error is None:
            raise InputError(self.messages[0])
        if len(self.messages) > 1:
            raise _SeveralFaultsError(self.messages)

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    def add(self, fault: InputError | str) -> None:
        new = fault.messages if isinstance(fault, _SeveralFaultsError) else [str(fault)]
        self.messages += [message for message in new if message not in self.messages]


class _SeveralFaultsError(InputError):
    def __init__(self, messages: list[str]) -> None:
        self.messages = messages
        lines = [f"{n}. {text}" for n, text in enumerate(messages[: Faults.MOST_SHOWN], 1)]
        more = ["The rest show when these are mended."] * (len(messages) > Faults.MOST_SHOWN)
        super().__init__("\n".join([f"The input has {len(messages)} faults.", *lines, *more]))


def some_of(items: Iterable[object], most: int = 5) -> str:
    """A list for a message, such as "A, B, C and 12 more"."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def _frames_to_caller() -> int:
    """The stack level of the first caller outside xlrisk, so that a warning points at its line."""
    import inspect

    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level
