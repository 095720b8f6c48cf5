"""Runs the tests on the lowest version of each library that pyproject.toml allows.

    python scripts/lowest_versions.py [PYTEST ARGUMENTS]

Use the oldest Python that xlrisk supports, since old libraries have no wheels for a new one.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parent.parent


def lowest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    optional = [text for name in extras.keys() - {"test", "dev"} for text in extras[name]]
    optional += [text for text in extras["test"] if ">=" in text]  # the rest are only judges
    pins = [text.replace(">=", "==", 1) for text in (*project["dependencies"], *optional)]
    if unbounded := [pin for pin in pins if not re.match(r"[^;]*==", pin)]:
        sys.exit(f"pyproject.toml gives no lowest version of {', '.join(unbounded)}.")
    return pins


def main() -> int:
    pins = lowest()
    print("Installing", *pins, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        programs = Path(folder, "Scripts" if os.name == "nt" else "bin")
        install = ["install", "--quiet", "--disable-pip-version-check", "--only-binary=:all:"]
        if status := subprocess.call([programs / "pip", *install, f"{ROOT}[test]", *pins]):
            return status
        # The Wine tests install libraries of their own.
        arguments = ["--ignore=tests/hosts/test_windows.py", *sys.argv[1:]]
        # LibreOffice takes the first Python on the PATH for its own, and pyenv puts another there.
        path = os.pathsep.join([os.defpath, *os.get_exec_path()])
        environment = os.environ | {"PATH": path}
        return subprocess.call([programs / "pytest", *arguments], cwd=ROOT, env=environment)


if __name__ == "__main__":
    sys.exit(main())
