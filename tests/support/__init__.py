import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"


def require(available, what):
    """Skip without it, or fail under CI, where everything must run."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(name):
    require((SHARED_DATA / name).exists(), f"../shared/data/{name}")
    return SHARED_DATA / name


def shared_frame(name):
    return pd.read_csv(shared(name), index_col=0, parse_dates=True)


def shipped(name, folder):
    """A copy of a shipped workbook, since Calc leaves a lock file beside what it opens."""
    return Path(shutil.copy(ROOT / "workbooks" / name, folder))


def random_covariance(assets, seed=0, factors=3):
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.05, 0.08, (assets, factors))
    return loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.3, assets) ** 2)
