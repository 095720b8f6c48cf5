import runpy

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.sandwich_covariance import S_hac_simple
from support import ROOT

import xlrisk
from xlrisk.validation.discrimination import Agreement, Discrimination, Risks

pytestmark = pytest.mark.filterwarnings("ignore::xlrisk.InputWarning")
rng = np.random.default_rng(4)
DAYS = pd.bdate_range("2020-01-01", periods=600)
RISK = pd.Series(0.01 * np.exp(0.5 * np.sin(np.arange(600) / 40)), DAYS)
RETURNS = RISK * rng.standard_t(8, 600) * 0.75**0.5
RATIOS = RETURNS / RISK


@pytest.mark.parametrize("points", [250, 1000])
def test_size_and_power(points):
    """The same simulation as the table in the docs, with fewer draws."""
    rates = runpy.run_path(str(ROOT / "scripts" / "size_and_power.py"))["rejection_rates"]
    for law in ("normal", "t5 scaled"):
        right = rates(points, law, scale=1.0, draws=1000)
        assert law == "normal" or right.pop("Jarque-Bera") > 0.9  # t5 is not normal
        assert right.pop("Any of those eight") > 0.08  # which is why they do not decide the verdict
        assert max(right.values()) <= 0.07, right
    if points == 1000:
        low = rates(points, "normal", scale=0.7, draws=100)
        assert (
            min(
                low[test]
                for test in (
                    "Bias",
                    "Binomial",
                    "Kupiec: proportion of failures",
                    "Christoffersen: conditional coverage",
                )
            )
            >= 0.9
        )


def test_the_bias_bands_and_verdicts():
    test = xlrisk.bias_test(RETURNS, RISK)
    assert test.normal_half_width == pytest.approx((2 / 600) ** 0.5)
    assert test.fat_tail_half_width == pytest.approx(
        ((2 + 1.5 * stats.kurtosis(RATIOS)) / 600) ** 0.5
    )
    assert test.verdict.startswith("No bias shown")
    assert "underestimated" in xlrisk.bias_test(RETURNS, RISK * 0.7).verdict
    assert "overestimated" in xlrisk.bias_test(RETURNS, RISK * 1.4).verdict
    assert "Too few" in xlrisk.bias_test(RETURNS[:12], RISK).verdict


def test_active_risk_takes_the_benchmark_off_by_date():
    benchmark = pd.Series(np.random.default_rng(0).normal(0, 0.02, 600), DAYS)
    active = xlrisk.bias_test(RETURNS + benchmark, RISK, benchmark=benchmark[::-1])
    assert active.bias == pytest.approx(RATIOS.std())


def test_q_and_mrad_have_their_known_values_for_right_forecasts():
    returns = np.random.default_rng(0).normal(0, 0.01, (2000, 50))
    forecasts = np.full(returns.shape, 0.01)
    assert xlrisk.q_stat(returns, forecasts) == pytest.approx(
        1 + np.euler_gamma + np.log(2), abs=0.02
    )
    assert xlrisk.bias_mrad(returns, forecasts) == pytest.approx(0.17, abs=0.003)
    rolling = xlrisk.rolling_bias(RETURNS, RISK, 50)
    np.testing.assert_allclose(rolling.Bias, RATIOS.rolling(50).std())
    assert rolling.High.iloc[0] == pytest.approx(1.2)


def test_the_table_counts_portfolios_in_buckets_matched_by_name():
    forecasts = pd.DataFrame(
        {
            name: RISK * RATIOS.std() / bias
            for name, bias in zip("abcd", (0.6, 1.0, 1.02, 1.5), strict=True)
        }
    )
    returns = pd.DataFrame(dict.fromkeys("DCBA", RETURNS))
    rows = dict(xlrisk.bias_table(returns, forecasts).rows())
    assert (rows["Below 0.65"], rows["0.95 to 1.05"], rows["1.45 to 1.55"]) == (1, 2, 1)
    assert rows["Mean bias"] == pytest.approx(1.03) and rows["Significantly above 1"] == 1


def test_forecast_change_and_turnover():
    assert xlrisk.forecast_change([3.00, 3.06, 2.96]) == pytest.approx(0.026340, abs=1e-6)
    monthly = pd.Series([3.00, 3.06, 2.96], pd.date_range("2024-06-30", periods=3, freq="ME"))
    assert xlrisk.implied_turnover(monthly[::-1]) == pytest.approx(6 * 0.026340, abs=1e-5)
    assert xlrisk.calibration_factor(RETURNS, RISK) == pytest.approx(RETURNS.std() / RISK.mean())


def test_realised_volatility_is_newey_west_looking_forward():
    realised = xlrisk.realised_volatility(RETURNS, 30, 4, 252)
    theirs = S_hac_simple(RETURNS[100:130].to_numpy(), nlags=4)[0, 0]
    assert realised.iloc[100] == pytest.approx((theirs / 30 * 252) ** 0.5)
    assert realised.iloc[-29:].isna().all() and realised.iloc[:-29].notna().all()


def test_beta_against_statsmodels():
    market = pd.Series(np.random.default_rng(1).normal(0, 0.01, 600), DAYS)
    betas = pd.Series(np.linspace(0.8, 1.2, 600), DAYS)
    returns = (betas + 0.2) * market + RETURNS / 2
    theirs = sm.OLS(returns - betas * market, sm.add_constant(market)).fit(
        cov_type="HC3", use_t=True
    )
    ours = xlrisk.beta_test(returns, market[::-1], betas)
    assert (ours.error, ours.standard_error) == pytest.approx((theirs.params[0], theirs.bse[0]))
    assert ours.p_value == pytest.approx(theirs.pvalues[0]) and "underestimated" in str(ours)
    slope = stats.linregress(market[7:70], returns[7:70]).slope
    assert xlrisk.realised_beta(returns, market).iloc[7] == pytest.approx(slope)


def test_normality_against_scipy():
    ours = xlrisk.ratio_normality(RETURNS, RISK)
    assert (ours.skew, ours.kurtosis) == pytest.approx(
        (stats.skew(RATIOS), stats.kurtosis(RATIOS) + 3)
    )
    assert (ours.jarque_bera, ours.p_value) == pytest.approx(tuple(stats.jarque_bera(RATIOS)))
    theirs = sm.ProbPlot(RATIOS.to_numpy(), a=0.5)
    np.testing.assert_allclose(
        xlrisk.qq_points(RETURNS, RISK).T, [theirs.theoretical_quantiles, theirs.sample_quantiles]
    )
    assert xlrisk.qq_points(RETURNS, RISK, points=9).Observed.iloc[[0, -1]].tolist() == [
        RATIOS.min(),
        RATIOS.max(),
    ]


def test_the_true_model_ranks_first_with_statsmodels_t():
    models = pd.DataFrame({"Flat": RISK.mean(), "True": RISK, "Low": RISK * 0.5})
    standings = {
        standing.name: standing for standing in xlrisk.compare_models(RETURNS, models).standings
    }
    assert (
        list(standings) == ["True", "Flat", "Low"]
        and standings["Low"].verdict == "Significantly worse"
    )
    loss = (RETURNS.to_numpy()[:, None] / models) ** 2 + np.log(models**2)
    theirs = sm.OLS(loss["Flat"] - loss["True"], np.ones(600)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 5}, use_t=True
    )
    assert (standings["Flat"].t, standings["Flat"].p_value) == pytest.approx(
        (theirs.tvalues.iloc[0], 3 * theirs.pvalues.iloc[0])
    )
    assert standings["Flat"].extra_loss == pytest.approx(standings["Flat"].q - standings["True"].q)


def test_the_northfield_outlier():
    rows = xlrisk.forecast_outliers([["A", 0.08], ["B", 0.081], ["C", 0.078], ["D", 0.03]]).rows()
    assert [row[0] for row in rows if row[3].startswith("Outlier")] == ["D"]


def test_the_northfield_sample_output():
    sample = Agreement(100, 0.835842, 3.791251, 3.082947, 0.79)
    assert (sample.standard_error, sample.t, sample.percent_bias) == pytest.approx(
        (0.030443, 27.456, 0.2297491), rel=2e-5
    )


@pytest.mark.parametrize(
    ("forecast", "confidence", "percent"),
    [
        (3.791251, 0.790713, 20.85626),
        (11.83587, 0.721117, 6.092636),
        (12.04448, 0.889841, 7.387956),
    ],
)
def test_the_northfield_confidence_rows(forecast, confidence, percent):
    rows = Agreement(100, 0.8, forecast, 1.0, confidence).rows()
    assert [row[1] for row in rows[8:]] == pytest.approx([confidence, percent / 100], rel=2e-6)


def test_confidence_is_a_forecasts_typical_miss_and_comes_after_the_released_rows():
    rng = np.random.default_rng(0)
    forecasts = rng.uniform(0.1, 0.3, 5000)
    realised = forecasts - 0.02 + rng.normal(0, 0.01, 5000)
    stats_ = xlrisk.discrimination_stats(forecasts, realised).rows()
    assert [row[1] for row in stats_[8:]] == pytest.approx([0.01, 0.01 / 0.2], rel=0.03)
    rows = Discrimination({"Risk": Risks(forecasts, 2 * forecasts, realised)}).rows()
    assert rows[1:9] == stats_[:8] and rows[19:21] == stats_[8:]
    assert [rows[at][0] for at in (0, 9)] == ["Initial forecast", "Average forecast"]


@pytest.mark.parametrize(
    ("forecasts", "message"),
    [
        (RISK.where(DAYS[9] != DAYS, 0.0), "0 on 2020-01-14"),
        (-RISK, "above 0"),
        (RISK * 100, "not in the same unit"),
        (RISK[:5], "at least 10"),
        (pd.DataFrame({"Good": RISK, "Annual": RISK * 16}), 'forecasts of "Annual"'),
    ],
)
def test_bad_forecasts_are_named(forecasts, message):
    with pytest.raises(xlrisk.InputError, match=message):
        xlrisk.compare_models(RETURNS, forecasts)
