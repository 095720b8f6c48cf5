"""On small matrices the linear algebra's own threads only slow it down.

That is worst where numpy and scipy take turns, since each has threads that keep the other's waiting.
"""

import os
from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any


def single_threaded() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1)


def allowed_threads() -> int:
    """As many as the linear algebra may use, which OMP_NUM_THREADS and the like set."""
    libraries = _controller().select(user_api="blas").info()
    return int(min((each["num_threads"] for each in libraries), default=os.cpu_count() or 1))


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    # It brings a library of its own, which must be loaded to be found.
    import_module("scipy.linalg")
    return ThreadpoolController()
