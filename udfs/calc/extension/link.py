"""The pipe to xlrisk's own Python: long-lived workers, restarted if they die or hang."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

# LibreOffice points these at its own Python.
_FOREIGN = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
_START_SECONDS = 120
_TICK_SECONDS = 0.05
_NO_WINDOW = 0x08000000 if os.name == "nt" else 0
_DOCTOR = 'Run "xlrisk doctor" in a terminal.'


class LinkError(Exception):
    """The message is for the user."""


class _Died(Exception):
    pass


class _Worker:
    """A thread does the reading and writing, since either can block for good."""

    def __init__(self, command: Sequence[str]) -> None:
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={key: value for key, value in os.environ.items() if key not in _FOREIGN},
            cwd=os.path.expanduser("~"),  # noqa: PTH111
            creationflags=_NO_WINDOW,
        )
        self.requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        threading.Thread(target=self._carry, daemon=True).start()

    def reply(self, seconds: float, waiting: Callable[[], None]) -> dict[str, Any]:
        deadline = time.monotonic() + seconds
        while True:
            try:
                reply = self._replies.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                if time.monotonic() > deadline:
                    raise
                waiting()
                continue
            if reply is None:
                raise _Died
            return reply

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.requests.put(None)

    def _carry(self) -> None:
        assert self.process.stdin and self.process.stdout
        with contextlib.suppress(OSError, ValueError), self.process.stdin, self.process.stdout:
            for line in self.process.stdout:
                reply = json.loads(line)
                self._replies.put(reply)
                if "progress" not in reply:
                    request = self.requests.get()
                    if request is None:
                        break
                    self.process.stdin.write(request)
                    self.process.stdin.flush()
        self._replies.put(None)


class Link:
    """A request has its worker to itself, so no answer can reach another caller.

    A request made meanwhile, as by a cell that recalculates while progress is shown, gets another.
    """

    def __init__(self, command: Sequence[str], seconds: float) -> None:
        self._command, self._seconds = command, seconds
        self._idle: list[_Worker] = []
        self._resting: dict[str, tuple[float, str]] = {}

    def ask(
        self,
        request: dict[str, Any],
        seconds: float | None = None,
        progress: Callable[[str], None] = lambda _: None,
        waiting: Callable[[], None] = lambda: None,
    ) -> dict[str, Any]:
        """The worker's reply. `seconds` is how long it may stay silent.

        `waiting` is called many times a second. To cancel the request, raise from it.
        """
        topic = request.get("name", request["do"])
        line = json.dumps(request).encode() + b"\n"
        for key in ("start", topic):
            until, message = self._resting.get(key, (0.0, ""))
            if time.monotonic() < until:
                raise LinkError(message)
        seconds = seconds or self._seconds
        for _ in range(2):  # a worker that died while idle deserves a second try
            worker = self._take(waiting)
            try:
                with _stopped_on_failure(worker):
                    worker.requests.put(line)
                    while "progress" in (reply := worker.reply(seconds, waiting)):
                        progress(reply["progress"])
            except _Died:
                self.stop()
            except queue.Empty:
                raise self._give_up(
                    topic,
                    f"{topic} gave no answer in {seconds:g} seconds and was stopped. Use less "
                    'data, or allow longer with "xlrisk install --timeout SECONDS".',
                ) from None
            else:
                self._idle.append(worker)
                return reply
        raise self._give_up(topic, f"xlrisk's Python ended during {topic}. {_DOCTOR}")

    def stop(self) -> None:
        idle, self._idle = self._idle, []
        for worker in idle:
            worker.stop()

    def _take(self, waiting: Callable[[], None]) -> _Worker:
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        try:
            worker = _Worker(self._command)
            with _stopped_on_failure(worker):
                worker.reply(_START_SECONDS, waiting)
        except (OSError, _Died, queue.Empty):
            message = f"xlrisk could not start its Python, {self._command[0]}. {_DOCTOR}"
            raise self._give_up("start", message) from None
        return worker

    def _give_up(self, topic: str, message: str) -> LinkError:
        """Fail at once for a while, or a column of such formulas would wait once for each cell."""
        self._resting[topic] = (time.monotonic() + min(self._seconds, 10), message)
        return LinkError(message)


@contextlib.contextmanager
def _stopped_on_failure(worker: _Worker) -> Iterator[None]:
    """A worker that still owes an answer must never be asked again."""
    try:
        yield
    except BaseException:
        worker.stop()
        raise
