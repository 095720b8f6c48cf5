"""The pipe to the workers, with a stand-in that repeats what it is asked."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from xlrisk.udfs.calc.extension.link import Link, LinkError

ECHO = """
import json, sys, time
print("{}", flush=True)
for line in sys.stdin:
    request = json.loads(line)
    for step in range(request.get("steps", 0)):
        print(json.dumps({"progress": str(step)}), flush=True)
    time.sleep(request.get("seconds", 0))
    print(json.dumps({"done": request["do"]}), flush=True)
"""


@pytest.fixture
def link():
    link = Link([sys.executable, "-c", ECHO], 60)
    yield link
    link.stop()


def test_a_request_made_while_progress_is_shown_gets_its_own_answer(link):
    inner = []

    def progress(step):
        inner.append(link.ask({"do": f"cell {step}", "steps": 1}, progress=innermost)["done"])

    def innermost(_):
        assert link.ask({"do": "innermost"}) == {"done": "innermost"}

    assert link.ask({"do": "rebuild", "steps": 3}, progress=progress) == {"done": "rebuild"}
    assert inner == ["cell 0", "cell 1", "cell 2"]


def test_threads_get_their_own_answers(link):
    asked = [str(number) for number in range(200)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda do: link.ask({"do": do, "steps": 1})["done"], asked)) == asked


@pytest.mark.parametrize("callback", ["progress", "waiting"])
def test_the_answer_to_a_cancelled_request_reaches_nobody(link, callback):
    def cancel(*_):
        raise KeyboardInterrupt

    link.ask({"do": "start"})
    with pytest.raises(KeyboardInterrupt):
        link.ask({"do": "rebuild", "steps": 1, "seconds": 3600}, **{callback: cancel})
    assert link.ask({"do": "cell"}) == {"done": "cell"}


@pytest.mark.parametrize(
    "command", [["no-such-python"], [sys.executable, "-c", "raise SystemExit"]]
)
def test_a_python_that_does_not_start_is_named(command):
    with pytest.raises(LinkError, match="could not start its Python"):
        Link(command, 5).ask({"do": "call"})
