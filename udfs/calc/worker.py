"""The process that answers the Calc extension: one JSON request a line in, replies a line out."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from xlrisk.inputs.cells import CellError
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
        case "errors":
            troubles = list(request["troubles"].values())
            return {
                "lines": troubles + (log.risk_errors() if log.entries() or not troubles else [])
            }
        case "explain":
            arguments = (request[key] for key in ("recalculation", "shows_error", "formula"))
            return {"text": hosting.explain(*arguments)}
        case "new":
            from xlrisk.sheet import commands

            return {"path": str(commands.new_from_template(request["template"]))}
    return _on_workbook(request, progress)


def _call(request: Message) -> Message:
    name, arguments = request["name"], request["arguments"]
    # Calc does not say which cell is calling; the function and its ranges' sizes stand in for it.
    sizes = [(len(value), len(value[0])) for value in arguments if isinstance(value, list)]
    caller = log.Caller(f"{name}{sizes}", request["recalculation"])
    if "refusal" in request:
        with log.calling(caller):
            log.record("Error", name, request["refusal"])
        return {"error": request["refusal"]}
    result = hosting.evaluate(name, arguments, caller)
    return {"error": result.message} if isinstance(result, hosting.Failure) else {"rows": result}


def _on_workbook(request: Message, progress: Callable[[str], None]) -> Message:
    from xlrisk.sheet import commands
    from xlrisk.templates.kit.areas import Area
    from xlrisk.templates.kit.snapshot import Snapshot

    error = CellError("shown there")
    sheets = {
        name: [[error if cell is None else cell for cell in row] for row in rows]
        for name, rows in request["sheets"].items()
    }
    names = {name: Area(*area) for name, area in request["names"].items()}
    folder = Path(request["folder"]) if request["folder"] else None
    snapshot = Snapshot(names, dict(sheets), folder)
    if request["do"] == "report":
        return {"path": str(commands.client_report(snapshot, progress))}
    return {"patch": commands.rebuild(snapshot, progress)}


if __name__ == "__main__":
    serve()
