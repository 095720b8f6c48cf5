"""The Methods sheet: what a reviewer needs to repeat the report."""

from xlrisk._version import __version__
from xlrisk.analysis.short_horizon import METHOD
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.report.reference import SEED
from xlrisk.templates.validation.evidence import Evidence
from xlrisk.validation import breaches, comparison, realised, verdict
from xlrisk.validation.significance import LEVEL
from xlrisk.validation.verdict import SHARES

WIDTHS = (2, 23, 86, 3, 11)
_FILTERED = (
    "The VaR and shortfall are those of MODEL_VAR and MODEL_ES, made afresh before every period. The "
    "holdings' past returns are each divided by the scale forecast for them, and a Pareto tail is "
    "fitted to the worst 5% of the last 2,000. The scale follows the latest moves, and rises faster "
    "after the market falls. The bias tests are of the slower volatility forecast."
)
_VERDICT = {
    "The rule": (
        "Five checks each set a figure against the range that a right model gives. One above its "
        "range fails the model. If none is, one below its range makes it too cautious. The chances "
        f"below add up to {LEVEL:.0%}, which bounds the chance of a false alarm however the checks "
        "overlap (Bonferroni). That is so for each model, and not for several together. A pass needs "
        f"{verdict.ENOUGH_RETURNS} returns. Borderline means that the check alone would reject at 5%."
    ),
    "Size of risk": (
        f"The bias statistic, against its fat-tail band stretched to a chance of {SHARES['size']:.1%} "
        "by the normal law. The low end allows for an excess kurtosis of at least "
        f"{verdict.HIDDEN_KURTOSIS}, which a calm sample can hide."
    ),
    "Number of breaches": (
        f"Against the binomial law: {SHARES['many']:.1%} for too many, and {SHARES['few']:.1%} for "
        "too few."
    ),
    "Timing of breaches": (
        "Of the m − 1 waits between m breaches in n periods, those of at most k periods, against the "
        f"binomial law with the chance 1 − (1 − m ÷ n)^k: {SHARES['bunching']:.1%}. k is a tenth of "
        "the mean wait of a right model, from 1 to 10."
    ),
    "Depth of breaches": (
        "The mean of loss ÷ expected shortfall in the m breaches. The sum of the excesses over the "
        "VaR, each over its forecast mean, is set against chi-square with m degrees of freedom: "
        f"{SHARES['depth']:.1%}."
    ),
    "Basel light": (
        "Yellow when the binomial chance of no more breaches reaches 95%, and red at 99.99%. For "
        "250 days at 99%, green is 0 to 4 and yellow 5 to 9. A right model is then yellow 11% of the "
        "time, and red 0.03%."
    ),
    "Known limits": (
        "The ranges for size, timing and depth are approximate. With returns as fat-tailed as "
        "Student's t with 3 degrees of freedom, false alarms exceed 5%."
    ),
}
_FORMULAS = {
    "Ratio": "z = return ÷ the volatility forecast made before it.",
    "Bias statistic": "The sample standard deviation of z, over n returns.",
    "Bands": "1 ± √(2 ÷ n) for normal returns. With fat tails, 1 ± √((2 + 1.5 × excess kurtosis) ÷ n); "
    "the 1.5 allows for a sample understating its tails.",
    "Q statistic": "The mean of z² − ln z², without returns of exactly 0.",
    "Forecast change": (
        "The mean of |forecast ÷ previous forecast − 1|. Turnover is that × periods a year ÷ 2."
    ),
    "Realised risk": (
        "The root mean square of the coming returns, with Bartlett weights on their serial "
        "correlations."
    ),
    "Jarque-Bera": (
        "n ÷ 6 × (skew² + (kurtosis − 3)² ÷ 4), against chi-square with 2 degrees of freedom."
    ),
    "Breach": "A return below minus the VaR.",
    "Binomial": "The exact chance of at least so many breaches.",
    "Kupiec": (
        "Likelihood ratios of the breach rate and of the wait for the first breach. Each p-value "
        "adds up the exact chances of all outcomes with as large a ratio."
    ),
    "Christoffersen": (
        "The likelihood ratio of breaches as a Markov chain. Its p-value is the exact chance of "
        "so few separate runs of breaches, given their number. Conditional coverage adds "
        "Kupiec's proportion statistic, and is set against simulated breaches."
    ),
    "Haas": (
        "The sum of Kupiec's waiting statistic over all waits between breaches. The mixed test "
        "adds the proportion statistic. Both are set against simulated breaches."
    ),
    "Acerbi-Szekely": (
        "Their second statistic: 1 + the sum over breaches of return ÷ expected shortfall, over "
        "the expected number of breaches. Its p-value takes losses beyond the VaR as exponential, "
        "so that their sum has a gamma law."
    ),
    "Comparison of models": (
        "The loss is z² + ln forecast², which ranks as the Q statistic does. Each model is set "
        "against the best by Diebold and Mariano's test, with Newey-West errors and Student's t. The "
        "data picked the best, so each p-value is multiplied by the number of pairs."
    ),
    "Values, not formulas": (
        "The dates, returns and forecasts; a model's own VaR and shortfall; the portfolios of "
        "the discrimination test; and the three simulated columns on the Reference sheet. All "
        "else recalculates."
    ),
}


def write_methods(sheet: Sheet, evidence: Evidence) -> None:
    sheet.title("Appendix: methods", "In the workbook, each figure shows its formula.")
    terms, count = evidence.terms, len(evidence.dates)
    settings = {
        "Software": f"xlrisk {__version__}",
        "Inputs": evidence.origin,
        "Digest of the inputs": evidence.digest(),
        "How the digest is made": (
            "SHA-256 of one line a date, as this report was written: the date, the return and "
            "each model's forecasts, to ten digits."
        ),
        "Returns": (
            f"{count:,} {'active' if evidence.active else 'total'} returns, "
            f"{evidence.periods_per_year:g} a year; {len(evidence.dropped):,} dates left out."
        ),
        "VaR": f"{100 * terms.confidence:g}% for one period: {evidence.var_methods}.",
        "Windows": (
            f"{evidence.window} returns for the rolling bias. {evidence.horizon} returns and "
            f"{realised.default_lags(evidence.horizon)} lags for realised risk. "
            f"{comparison.lags_for(count)} lags for comparing models."
        ),
        "Simulation": f"{breaches.SIMULATIONS:,} series of independent breaches, with the seed {SEED}.",
    }
    if any(model.method == METHOD for model in evidence.models):
        settings["Filtered history"] = _FILTERED
    notes = {f"Note {number}": note for number, note in enumerate(sheet.book.checks, 1)}
    row = _write_entries(sheet, 4, "Settings", settings)
    row = _write_entries(sheet, row, "The verdict", _VERDICT)
    sheet.page_breaks.append(row)
    row = _write_entries(
        sheet, row, "The other tests, and their reference distributions", _FORMULAS
    )
    if notes:
        _write_entries(sheet, row, "Notes on the data", notes)


def _write_entries(sheet: Sheet, top: int, title: str, entries: dict[str, str]) -> int:
    sheet.section(top, title)
    for row, (label, text) in enumerate(entries.items(), top + 1):
        sheet.put(row, 1, label, look.TEXT.but(bold=True, valign="top").ruled)
        sheet.paragraph(row, text, 1, look.PARAGRAPH.ruled, column=2)
    return top + len(entries) + 2
