"""A private, headless LibreOffice for the tests."""

import contextlib
import json
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

from xlrisk.udfs.calc.installer import find_unopkg

from support import require
from xlrisk.sheet import CellError


@cache
def python_with_uno():
    unopkg = find_unopkg()
    candidates = [unopkg.parent / "python", Path("/usr/bin/python3")] if unopkg else []
    for python in filter(Path.exists, candidates):
        if not subprocess.run([python, "-c", "import uno"], capture_output=True).returncode:
            return python
    return None


def private_environment(folder):
    """Keeps the profile and the extensions away from the user's own."""
    require(python_with_uno(), "LibreOffice Calc with python3-uno")
    places = {
        "UserInstallation": folder / "user",
        "UNO_SHARED_PACKAGES": folder / "shared",
        "UNO_SHARED_PACKAGES_CACHE": folder / "shared" / "cache",
    }
    # With a virtual environment on the PATH, LibreOffice's own Python does not start.
    path = [p for p in os.get_exec_path() if not (Path(p).parent / "pyvenv.cfg").exists()]
    return {
        **os.environ,
        "LC_ALL": "C.UTF-8",
        "XDG_CONFIG_HOME": str(folder / "config"),
        "PATH": os.pathsep.join(path),
        **{k: p.as_uri() for k, p in places.items()},
    }


def xlrisk_command(*arguments, **options):
    command = [sys.executable, "-P", "-m", "xlrisk", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


class Calc:
    """Each method of the driver, called in the other process."""

    def __init__(self, folder, install=(), headless=True):
        environment = private_environment(folder)
        if install is not None:
            done = xlrisk_command("install", *install, env=environment)
            assert done.returncode == 0, done.stderr
        pipe = f"xlrisk-{secrets.token_hex(6)}"
        options = ["--norestore", "--nologo", "--nodefault", f"--accept=pipe,name={pipe};urp;"]
        self.office = subprocess.Popen(
            [find_unopkg().parent / "soffice", *["--headless"] * headless, *options],
            env=environment,
            start_new_session=True,
        )
        self.driver = subprocess.Popen(
            [python_with_uno(), Path(__file__).with_name("calc_driver.py"), pipe],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __getattr__(self, method):
        def call(*arguments, **options):
            request = json.dumps([method, arguments, options], default=_encode)
            watchdog = threading.Timer(float(os.environ.get("CALC_PATIENCE", 180)), self._kill)
            watchdog.start()
            try:
                print(request, file=self.driver.stdin, flush=True)
                reply = json.loads(self.driver.stdout.readline() or '{"failure": "Calc is gone"}')
            finally:
                watchdog.cancel()
            assert "failure" not in reply, reply["failure"]
            return reply["result"]

        return call

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._kill()
        self.driver.communicate()
        self.office.wait()

    def worker_ids(self):
        """The xlrisk workers that this LibreOffice started."""
        listing = subprocess.run(
            ["ps", "-eww", "-o", "pid,pgid,args"], capture_output=True, text=True
        )
        rows = [line.split(None, 2) for line in listing.stdout.splitlines()[1:]]
        return [int(r[0]) for r in rows if int(r[1]) == self.office.pid and "calc.worker" in r[2]]

    def _kill(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.office.pid, signal.SIGKILL)
        self.driver.kill()


def _encode(value):
    return {"error": value.code} if isinstance(value, CellError) else str(value)


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)
