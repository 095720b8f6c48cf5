"""Write the current workbook format's fixtures, from the data in those of format 1.

Run it whenever an unreleased format changes. A released format's fixtures are never written again.
"""

import os
import tempfile
from pathlib import Path

from xlrisk.templates import commands
from xlrisk.templates.kit import snapshot, xlsx
from xlrisk.templates.kit.book import FORMAT

FIXTURES = Path(__file__).parent.parent / "tests" / "fixtures"

with tempfile.TemporaryDirectory() as os.environ["XLRISK_STORE"]:
    for first in sorted(FIXTURES.glob("workbook-*-v1.xlsm")):
        book = commands.rebuilt_book(snapshot.of_file(first), lambda _: None, format=FORMAT)
        path = first.with_name(first.name.replace("-v1", f"-v{FORMAT}"))
        path.write_bytes(xlsx.to_bytes(book))
        print(path.name)
