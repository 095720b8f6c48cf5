"""Statistical factors that earlier builds found, which tomorrow's bias tests need not find again.

A file is named by a digest of all that `extract` is given, and of the code and machine that ran it. So
it is never stale, and a build gives the same bytes with it as without. Any file may be deleted.
"""

import hashlib
import io
import os
import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from xlrisk._version import __version__
from xlrisk.arrays import Floats, Mask
from xlrisk.errors import InputError
from xlrisk.factors import statistical
from xlrisk.factors.statistical import Components, Search
from xlrisk.saving import save
from xlrisk.storage import store

FOLDER = "workings"
MOST_BYTES, MOST_FILES = 200_000_000, 500
LEAST_CELLS = 50_000  # fewer returns are as quick to work out again
_OURS = re.compile(r"\.?[0-9a-f]{40}\.npz(\.\w+\.partial)?")


def extract(
    returns: Floats, estimation: Mask, weights: Floats, day_scales: Floats, search: Search
) -> Components:
    """`statistical.extract`. A folder that cannot be read or written only makes it slower."""
    given = (returns, estimation, weights, day_scales)
    if returns.size < LEAST_CELLS:
        return statistical.extract(*given, search)
    path = store.folder() / FOLDER / f"{_digest(given, search)}.npz"
    if (found := _read(path)) is None:
        found = statistical.extract(*given, search)
        content = io.BytesIO()
        np.savez(content, **vars(found))
        with suppress(InputError):
            save(path, content.getvalue(), overwrite=True)
        _prune(path.parent)
    return found


def _digest(arrays: tuple[Floats | Mask, ...], search: Search) -> str:
    """An array's order in memory counts, since sums are rounded by it."""
    digest = hashlib.sha256(f"{_maker()} {search}".encode())
    for array in arrays:
        digest.update(f"{array.dtype} {array.shape} {array.strides}".encode())
        digest.update(array.ravel("K").data)
    return digest.hexdigest()[:40]


@cache
def _maker() -> str:
    """A team's store is shared by machines whose libraries may round differently."""
    import scipy

    sources = sorted(Path(statistical.__file__).parent.glob("*.py"))
    code = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
    return f"{code} {__version__} {np.__version__} {scipy.__version__} {platform.node()}"


def _read(path: Path) -> Components | None:
    """None if the file is absent or damaged, which the zip's checksums show."""
    try:
        with np.load(io.BytesIO(path.read_bytes())) as arrays:
            if arrays.zip.testzip():
                return None
            found = Components(**{name: arrays[name][()] for name in arrays})
    except Exception:  # zipfile and numpy raise many kinds
        return None
    with suppress(OSError):
        os.utime(path)
    return found


def _prune(folder: Path) -> None:
    """Deletes those longest unused, and with them what a killed build left half written."""
    files = []
    with suppress(OSError):
        for entry in list(os.scandir(folder)):
            with suppress(OSError):  # another build may delete it first
                if _OURS.fullmatch(entry.name):
                    files.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    total = 0
    for count, (_, size, path) in enumerate(sorted(files, reverse=True), 1):
        total += size
        if total > MOST_BYTES or count > MOST_FILES:
            with suppress(OSError):
                Path(path).unlink()
