"""The process that answers the Calc extension: one JSON request a line in, replies a line out."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from xlrisk.inputs.cells.dates import EPOCH
from xlrisk.inputs.cells.grid import CellError
from xlrisk.sheet import hosting, log

Message = dict[str, Any]


def serve() -> None:
    # Whatever a library prints must not land among the replies.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="ascii")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def send(message: Message) -> None:
        replies.write(json.dumps(message) + "\n")
        replies.flush()

    send({"ready": True})
    for line in sys.stdin.buffer:
        try:
            send(answer(json.loads(line), lambda text: send({"progress": text})))
        except Exception as error:
            send({"error": hosting.message_for(error)})


def answer(request: Message, progress: Callable[[str], None]) -> Message:
    match request["do"]:
        case "call":
            return _call(request)
        case "explain":
            entries = [
                log.Entry(kind, function, message, log.Caller())
                for kind, function, message in request["notes"]
            ]
            return {
                "text": hosting.explanation(entries, request["shows_error"], request["formula"])
            }
        case "new":
            from xlrisk.templates import commands

            return {"path": str(commands.new_from_template(request["template"]))}
    return _on_workbook(request, progress)


def _call(request: Message) -> Message:
    # The extension keeps the notes: only it can find their cells, and it outlives its workers.
    with log.set_aside() as entries:
        result = hosting.evaluate(
            request["name"], request["arguments"], log.Caller(), _epoch(request)
        )
    if isinstance(result, hosting.Failure):
        return {"error": result.message}
    return {"rows": result, "warnings": [entry.message for entry in entries]}


def _on_workbook(request: Message, progress: Callable[[str], None]) -> Message:
    from xlrisk.templates import commands
    from xlrisk.templates.kit.areas import Area
    from xlrisk.templates.kit.snapshot import Snapshot

    error = CellError("shown there")
    sheets = {
        name: [
            [error if cell is None else None if cell == "" else cell for cell in row]
            for row in rows
        ]
        for name, rows in request["sheets"].items()
    }
    for name, places in request["empty_texts"].items():
        for row, column in places:
            sheets[name][row][column] = ""
    names = {name: Area(*area) for name, area in request["names"].items()}
    folder = Path(request["folder"]) if request["folder"] else None
    snapshot = Snapshot(names, dict(sheets), folder, _epoch(request))
    if question := commands.network_question(snapshot, request.get("answered_yes", False)):
        return {"question": question}
    if request["do"] == "rebuild":
        return {"patch": commands.rebuild(snapshot, progress)}
    path, pdf, message = commands.report(snapshot, progress, request["do"])
    return {"path": str(path), "pdf": pdf and str(pdf), "message": message}


def _epoch(request: Message) -> pd.Timestamp:
    """A call without a document names none, and nor does an extension that was installed earlier."""
    return pd.Timestamp(request.get("epoch") or EPOCH)


if __name__ == "__main__":
    serve()
