import numpy as np
import pandas as pd
import pytest
from support import markets

import xlrisk
from xlrisk.analysis.factor_names import described, named_and_described

ASSETS = [f"{kind}{n}" for kind in ("BANK", "OIL", "SHOP") for n in range(1, 5)]


def with_exposures(**columns):
    exposures = pd.DataFrame(columns, ASSETS, dtype=float)
    covariance = pd.DataFrame(np.eye(len(columns)) / 100, [*columns], [*columns])
    return xlrisk.load_model(xlrisk.factor_model(exposures, covariance, pd.Series(0.2, ASSETS)))


def test_a_planted_factor_is_described_by_the_assets_at_its_ends():
    random = np.random.default_rng(0)
    planted = np.array([4, 3, 1, 1, 0, 0, 0, 0, -1, -1, -3, -4])
    returns = 0.01 * random.normal(size=(500, 12))
    returns += np.outer(random.normal(0, 0.01, 500), np.ones(12))
    returns += np.outer(random.normal(0, 0.0025, 500), planted)
    model, _ = markets.built(returns=pd.DataFrame(returns, markets.days(499), ASSETS))
    words = described(model)
    assert set(words["statistical 2"].split(" against ")) == {"BANK1, BANK2", "SHOP4, SHOP3"}
    assert words["statistical 2"].startswith(model.exposures["statistical 2"].idxmax())
    assert words["market"] == named_and_described(model)["market"] == "market"
    assert named_and_described(model)["statistical 2"] == f"statistical 2: {words['statistical 2']}"


@pytest.mark.parametrize(
    ("exposures", "words"),
    [
        (range(1, 13), "all assets together, most of all SHOP4, SHOP3"),
        (range(-12, 0), "all assets together, most of all BANK1, BANK2"),
        ([3, 2, *[0] * 10], "BANK1, BANK2 against the rest"),
        ([4, 3, 2, 1, -4, -3, -2, -1, 0, 0, 0, 0], "BANK1, BANK2 against Energy (OIL1, OIL2)"),
        ([0, 0, 0, 0, 2, 1, -1, -2, 0, 0, 0, 0], "OIL1, OIL2 against OIL4, OIL3"),
        ([0, 0, 0, -2, 4, 0, 0, 0, 3, 2, 1, 0], "OIL1, SHOP1 against BANK4"),
    ],
)
def test_one_sign_and_industries(exposures, words):
    model = with_exposures(Energy=[0] * 4 + [1] * 4 + [0] * 4, pc1=list(exposures))
    assert described(model) == {"Energy": "Energy", "pc1": words}
