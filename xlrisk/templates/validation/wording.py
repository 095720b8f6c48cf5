"""The verdict for a reader who is no statistician. Every word and colour follows from `Checks`."""

from xlrisk.errors import counted
from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.checks import RATIOS, Checks
from xlrisk.templates.validation.evidence import Evidence
from xlrisk.validation import exceedance, verdict
from xlrisk.validation.verdict import CAUTIOUS, FAIL, PASS, WORDS

WIDTHS = (2, 21, 16, 17, 17, 11, 11, 11, 6, 3, 11)
SPAN = 8
TOPICS = {
    "size": "Size of risk",
    "number": "Number of VaR breaches",
    "bunching": "Timing of breaches",
    "depth": "Depth of breaches",
    "basel": "Basel light",
}
_SAFE_SIDE = {"font_color": "#1E4E8C", "bg_color": "#DCE9FA"}
_UNKNOWN = {"font_color": look.MUTED, "bg_color": "#EEF0F3"}
COLOURS = {
    **dict.fromkeys([PASS, *(words.inside for words in WORDS.values())], look.GOOD),
    **dict.fromkeys([words.near for words in WORDS.values()], look.DOUBTFUL),
    **dict.fromkeys([FAIL, *(words.above for words in WORDS.values())], look.BAD),
    **dict.fromkeys([CAUTIOUS, *(w.below for w in WORDS.values() if w.below)], _SAFE_SIDE),
    **dict.fromkeys([verdict.TOO_SHORT, verdict.CANNOT_TELL, verdict.NOT_TESTED], _UNKNOWN),
}
KEY = (
    "Any red finding fails a model. Blue errs on the safe side. Yellow is worth watching, but a right "
    "model often has one by chance. Grey lacks the data."
)
FALSE_ALARMS = (
    "A right model is failed, or called too cautious, in about one report in twenty or fewer."
)


def headline(checks: Checks) -> Formula:
    what = f.when(
        checks.found("number", verdict.CANNOT_TELL),
        "risk was in line with the forecasts, but the history is too short to test the VaR.",
        "the forecasts are in line with what happened.",
    )
    return f.say(
        "{}: {}",
        checks.verdict,
        _by_verdict(
            checks,
            what,
            "do not rely on this model as it stands.",
            "the model warned of more risk than there was.",
            "so few returns could hide even a large error.",
        ),
    )


def advice(checks: Checks, evidence: Evidence) -> Formula:
    """What was found, and what to do about it."""
    above, below, risk = checks.above, checks.below, evidence.risk_word
    findings = listed(
        (above("size"), f"it understates {risk}"),
        (above("number"), "its VaR was breached too often"),
        (above("bunching"), "its breaches came in bunches"),
        (above("depth"), "losses beyond its VaR were too deep"),
        (above("basel"), "its Basel light is red"),
        (below("size"), f"it overstates {risk}"),
        (below("number"), "its VaR was breached too seldom"),
    )
    change = f.in_percent(f.absolute(checks.lines["size"].figure - 1), 0)
    # A wrong volatility moves the VaR with it, so it is the first thing to mend.
    tails = f.when(checks.found("size", verdict.IN_LINE), " to allow for fat tails", "")
    higher = f.say("raise its VaR{}", f.when(above("size"), " with them", tails))
    lower = f.when(below("size"), "lower its VaR with them", "use a less severe VaR method")
    is_slow = f.either(above("bunching"), f.when(above("number"), False, above("basel")))
    remedies = listed(
        (above("size"), f.say(f"raise its {risk} forecasts by about {{}}", change)),
        (below("size"), f.say(f"lower its {risk} forecasts by about {{}}", change)),
        (above("number"), higher),
        (below("number"), lower),
        (above("depth"), "raise its expected shortfall"),
        (is_slow, "make it react faster to changing markets"),
    )
    said = _by_verdict(
        checks,
        f.say("passes. Keep using it, and test it again within a year.{}", _to_watch(checks, risk)),
        f.say("fails: {}. Before relying on it: {}; then test it again.", findings, remedies),
        f.say(
            "is too cautious: {}. That is safe, but limits bind early. To mend it: {}.",
            findings,
            remedies,
        ),
        "cannot be judged yet. Test it again on a longer history.",
    )
    return f.say("{} {}", checks.name, said)


def first_in_rank(name: Formula, worse: Formula, evidence: Evidence) -> Formula:
    """`worse` counts the models that are significantly so."""
    others = len(evidence.models) - 1
    beaten = "the other" if others == 1 else f.say(f"{{}} of the other {others}", worse)
    return f.say(
        f"{{}} ranks first for how closely it forecast {evidence.risk_word}, {{}}.",
        name,
        f.when(
            worse > 0,
            f.say("and is clearly better than {}", beaten),
            "but its lead could be chance",
        ),
    )


def seen(checks: Checks, key: str) -> Formula:
    """A check's figure, as it was judged."""
    return _number(key, checks.lines[key].figure)


def write_questions(sheet: Sheet, top: int, checks: Checks, evidence: Evidence) -> int:
    """The checks as questions, across SPAN columns. Gives the next free row."""
    places = {"Question": (1, 3), "Seen": (4, 1), "A right model gives": (5, 2), "Finding": (7, 2)}
    for text, (column, merged) in places.items():
        sheet.heading(top, column, text, look.TEXT if column == 1 else look.WORD, merged)
    row = top + 1
    for key, (question, meaning) in _questions(evidence).items():
        line = checks.lines[key]
        figure = f.say("{} of forecast" if key in RATIOS else "{}", seen(checks, key))
        right = f.say("at most {}", _number(key, line.most))
        if WORDS[key].below:
            right = f.say("{} to {}", _number(key, line.least), _number(key, line.most))
        if key == "basel":
            right = f.say("green to {}, yellow to {}", line.high, line.most)
        is_blank = checks.found(key, verdict.NOT_TESTED)
        if not WORDS[key].below:  # on too few breaches, these ranges mean nothing
            is_blank = f.either(is_blank, checks.found(key, verdict.CANNOT_TELL))
        sheet.heights[row] = 18
        sheet.put(row, 1, question, look.TEXT.but(bold=True), merged=3)
        sheet.put(row, 4, f.when(is_blank, "–", figure), look.WORD)
        sheet.put(row, 5, f.when(is_blank, "–", right), look.WORD, merged=2)
        coloured(sheet, sheet.put(row, 7, line.finding, look.WORD.but(bold=True), merged=2))
        sheet.put(row + 1, 1, meaning, look.HINT.but(valign="top").ruled, merged=SPAN)
        row += 2
    sheet.paragraph(row, KEY, SPAN, look.NOTE)
    return row + 1


def write_verdict(sheet: Sheet, row: int, checks: Checks, name: str | None = None) -> Cells:
    sheet.heights[row] = 30
    return coloured(sheet, sheet.put(row, 1, headline(checks), look.HEADLINE, name, SPAN))


def write_advice(
    sheet: Sheet, row: int, text: Formula, lines: int, name: str | None = None
) -> Cells:
    """With room for at least so many lines, since the text follows the data."""
    sheet.heights[row] = 14 * lines + 4
    return sheet.paragraph(row, text, SPAN, name=name)


def coloured(sheet: Sheet, cells: Cells) -> Cells:
    sheet.highlight(cells.area, COLOURS)
    return cells


def var_in_words(evidence: Evidence) -> str:
    confidence = evidence.terms.confidence
    loss = "loss against the benchmark" if evidence.active else "loss"
    return (
        f"The {100 * confidence:g}% value at risk (VaR) is the {loss} to be exceeded one "
        f"{evidence.period} in {1 / (1 - confidence):,.0f}. Each time is a breach."
    )


def _questions(evidence: Evidence) -> dict[str, tuple[str, str]]:
    period, reach = evidence.period, verdict.reach(1 - evidence.terms.confidence)
    recent = min(len(evidence.dates), exceedance.BASEL_DAYS)
    return {
        "size": (
            "Was the size of risk forecast well?",
            f"Realised {evidence.risk_word} against its forecast, where 100% is exact.",
        ),
        "number": ("Was the VaR breached as often as it should be?", var_in_words(evidence)),
        "bunching": (
            "Were the breaches spread over time?",
            f"Breaches within {counted(reach, period)} of the one before, given their number. "
            "Bunches mean that the model is slow to react.",
        ),
        "depth": (
            "Were the losses in breaches no deeper than forecast?",
            "The average loss in a breach against its forecast, the expected shortfall.",
        ),
        "basel": (
            "What is the regulators' Basel light?",
            f"Breaches in the last {recent} {period}s. It looks only for too many.",
        ),
    }


def _number(key: str, cells: Cells) -> Formula:
    if key not in RATIOS:
        return f.fixed(cells, 0)
    rounded = f.native("ROUND", cells, verdict.DECIMALS, value=round(cells.value, verdict.DECIMALS))
    return f.in_percent(rounded, 0)


def _to_watch(checks: Checks, risk: str) -> Formula:
    def near(key: str, high: str, low: str = "") -> tuple[Formula, Formula | str]:
        line = checks.lines[key]
        words = f.when(line.figure > line.high, high, low) if low else high
        return checks.found(key, WORDS[key].near), words

    points = [
        near(
            "size", f"forecasts of {risk} on the low side", f"forecasts of {risk} on the high side"
        ),
        near("number", "rather many breaches", "rather few breaches"),
        near("bunching", "some bunching of breaches"),
        near("depth", "rather deep breaches"),
        near("basel", "a yellow Basel light, which your rules may require you to report"),
    ]
    is_any = f.either(*(condition for condition, _ in points))
    is_short = checks.found("number", verdict.CANNOT_TELL)
    return f.say(
        "{}{}",
        f.when(is_short, " The history is too short to test its VaR.", ""),
        f.when(is_any, f.say(" To watch: {}.", listed(*points)), ""),
    )


def _by_verdict(checks: Checks, *texts: Formula | str) -> Formula:
    """One of four texts: for a pass, a failure, too much caution, and too short a history."""
    chosen = f.literal(texts[-1])
    for word, text in zip((PASS, FAIL, CAUTIOUS), texts, strict=False):
        chosen = f.when(checks.verdict.equals(word), text, chosen)
    return chosen


def listed(*clauses: tuple[Formula, Formula | str], separator: str = "; ") -> Formula:
    """The clauses whose conditions hold. Excel 2007 has no TEXTJOIN."""
    parts = [f.when(holds, f.say(separator + "{}", text), "") for holds, text in clauses]
    joined = f.say("{}" * len(parts), *parts)
    return f.native("MID", joined, len(separator) + 1, 999, value=joined.value[len(separator) :])
