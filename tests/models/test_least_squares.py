"""FACTOR_REGRESSION on nearly collinear exposures."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import xlrisk

# NIST's Statistical Reference Datasets, Longley: the certified estimates.
CERTIFIED = [
    -3482258.63459582,
    15.0618722713733,
    -0.358191792925910e-01,
    -2.02022980381683,
    -1.03322686717359,
    -0.511041056535807e-01,
    1829.15146461355,
]


def longley():
    data = sm.datasets.longley.load_pandas()
    names = [f"Year {number}" for number in range(16)]
    return data.endog.set_axis(names), sm.add_constant(data.exog).set_axis(names)


def test_longley_to_nine_digits():
    outcome, design = longley()
    found = xlrisk.factor_regression(outcome, design)
    np.testing.assert_allclose(found["Return"], CERTIFIED, rtol=1e-9)
    np.testing.assert_allclose(found["t"], sm.OLS(outcome, design).fit().tvalues, rtol=1e-6)


@pytest.mark.parametrize("robust", [False, True])
def test_slopes_do_not_depend_on_the_centre_of_the_exposures(robust):
    outcome, design = longley()
    weights = np.append(0, np.arange(1.0, 16))
    centred = (design - design.mean()).assign(const=1.0)
    raw, easy = (xlrisk.factor_regression(outcome, x, weights, robust) for x in (design, centred))
    pd.testing.assert_frame_equal(raw[1:], easy[1:], rtol=1e-6)
