"""The verdict's five checks as native formulas. Their stored values are validation/verdict.py's."""

from dataclasses import dataclass

from xlrisk.templates.kit import formulas as f
from xlrisk.templates.kit import look
from xlrisk.templates.kit.book import Sheet
from xlrisk.templates.kit.formulas import Cells, Formula
from xlrisk.templates.validation.evidence import Model
from xlrisk.templates.validation.ledger import Ledger, ModelColumns
from xlrisk.validation import bias, breaches, exceedance, verdict
from xlrisk.validation.significance import LEVEL
from xlrisk.validation.verdict import DECIMALS, SHARES, WORDS

ROWS = len(WORDS) + 2  # that `write_checks` uses
RATIOS = ("size", "depth")  # the other checks count
_UNSEEN = look.number(";;").ruled
_HEADINGS = ("Figure", "Least", "Most", "Least at 5%", "Most at 5%")
_LABELS = {
    "size": "Bias statistic",
    "number": "Breaches",
    "bunching": "Close breaches",
    "depth": "Loss ÷ shortfall",
    "basel": "Recent breaches",
}


@dataclass(frozen=True)
class Line:
    figure: Cells
    least: Cells
    most: Cells
    high: Cells  # the most for this check alone
    finding: Cells


@dataclass(frozen=True)
class Checks:
    name: str  # the model's
    lines: dict[str, Line]  # keyed as WORDS is
    verdict: Cells

    def found(self, key: str, finding: str) -> Formula:
        return self.lines[key].finding.equals(finding)

    def above(self, key: str) -> Formula:
        return self.found(key, WORDS[key].above)

    def below(self, key: str) -> Formula:
        return self.found(key, WORDS[key].below)


@dataclass(frozen=True)
class Sources:
    """The cells that the checks read."""

    ledger: Ledger
    columns: ModelColumns
    waits: Cells
    bias: Cells
    kurtosis: Cells


def write_checks(sheet: Sheet, top: int, model: Model, sources: Sources, prefix: str) -> Checks:
    """The workings, a row a check. The verdict's cell is named `prefix` + "verdict"."""
    known = sources.ledger.evidence.assess(model)
    styles = dict.fromkeys(_HEADINGS, look.DECIMAL)
    sheet.headings(top, {"Check": look.TEXT, **styles, "Finding": look.TEXT.but(align="right")})
    word, lines, weak = look.number("General").ruled, {}, {}
    for row, (key, words) in enumerate(WORDS.items(), top + 1):
        sheet.put(row, 1, _LABELS[key], look.TEXT.ruled)
        style = (look.DECIMAL if key in RATIOS else look.WHOLE).ruled
        finding: Formula | str = verdict.NOT_TESTED
        if check := known.checks.get(key):
            *texts, weak[key] = _FORMULAS[key](sources)
            values = (check.figure, *check.limits, *check.alone)
            figure, least, most, low, high = (
                sheet.put(row, at, Formula(text, value) if text else value, style)
                for at, (text, value) in enumerate(zip(texts, values, strict=True), 2)
            )
            shown = f"ROUND({figure},{DECIMALS})"
            inside = f'IF(OR({figure}<{low},{figure}>{high}),"{words.near}","{words.inside}")'
            text = f'IF({weak[key]},"{verdict.CANNOT_TELL}",{inside})'
            text = f'IF({shown}<{least},"{words.below}",{text})' if words.below else text
            finding = Formula(f'IF({shown}>{most},"{words.above}",{text})', check.finding(words))
        else:
            figure, least, most, low, high = (sheet.put(row, at, 0, _UNSEEN) for at in range(2, 7))
        placed = sheet.put(row, 7, finding, word, f"{prefix}finding_{key}")
        lines[key] = Line(figure, least, most, high, placed)

    def any_is(side: str) -> str:
        words = {key: getattr(WORDS[key], side) for key in lines}
        return ",".join(f'{lines[key].finding}="{word}"' for key, word in words.items() if word)

    text = f'IF({weak.get("size", weak["number"])},"{verdict.TOO_SHORT}","{verdict.PASS}")'
    text = f'IF(OR({any_is("below")}),"{verdict.CAUTIOUS}",{text})'
    overall = Formula(f'IF(OR({any_is("above")}),"{verdict.FAIL}",{text})', known.verdict)
    row = top + len(WORDS) + 1
    sheet.put(row, 1, "Verdict", look.TEXT.but(bold=True).ruled, merged=5)
    placed = sheet.put(row, 6, overall, word.but(bold=True), f"{prefix}verdict", merged=2)
    return Checks(model.name, lines, placed)


# The figure, its least and most, the same alone at 5%, and when a pass is weak. "" is a constant.
_Texts = tuple[str, str, str, str, str, str]


def _size(sources: Sources) -> _Texts:
    count = f.count(sources.columns.ratio)

    def half(least_excess: float) -> str:
        excess = f"MAX({sources.kurtosis}-3,{least_excess})"
        return f"SQRT((2+{bias.KURTOSIS_MARGIN}*{excess})/{count})"

    stretch = f"NORMSINV({SHARES['size']}/2)/NORMSINV({LEVEL}/2)"
    return (
        f"{sources.bias}",
        f"MAX(ROUND(1-{stretch}*{half(verdict.HIDDEN_KURTOSIS)},{DECIMALS}),0)",
        f"ROUND(1+{stretch}*{half(0)},{DECIMALS})",
        f"MAX(1-{half(0)},0)",
        f"1+{half(0)}",
        f"{count}<{verdict.ENOUGH_RETURNS}",
    )


def _number(sources: Sources) -> _Texts:
    breach, rate = sources.columns.breach, sources.ledger.rate
    least, most, low, high = (
        f"CRITBINOM(COUNT({breach}),{rate},{chance:g})"
        for chance in (SHARES["few"], 1 - SHARES["many"], LEVEL, 1 - LEVEL)
    )
    return f"SUM({breach})", least, most, low, high, _expects_few(breach, rate)


def _bunching(sources: Sources) -> _Texts:
    breach, reach = sources.columns.breach, verdict.reach(sources.ledger.rate.value)
    waits = f"SUM({breach})-1"
    close = f"MIN(1-(1-AVERAGE({breach}))^{reach},{verdict.NEARLY_SURE})"
    most, high = (
        f"IF({waits}<1,0,CRITBINOM({waits},{close},{1 - chance:g}))"
        for chance in (SHARES["bunching"], LEVEL)
    )
    # The first breach follows none, however early it comes.
    figure = f"SUMPRODUCT({breach}*({sources.waits}<={reach}))-MAX({breach[:reach]})"
    return figure, "", most, "", high, f"{most}>={waits}"


def _depth(sources: Sources) -> _Texts:
    breach, var, shortfall = sources.columns.breach, sources.columns.var, sources.columns.shortfall
    count = f"MAX(SUM({breach}),1)"
    share = f"MIN(SUMPRODUCT({var}/{shortfall})/COUNT({var}),{breaches.LARGEST_SHARE})"
    most, high = (
        f"1+(1-{share})*(CHIINV({chance},{count})/{count}-1)" for chance in (SHARES["depth"], LEVEL)
    )
    figure = f"-SUMPRODUCT({breach}*{sources.ledger.returns}/{shortfall})/{count}"
    weak = f"SUM({breach})<{exceedance.FEW_BREACHES}"
    return figure, "", f"ROUND({most},{DECIMALS})", "", high, weak


def _basel(sources: Sources) -> _Texts:
    recent, rate = sources.columns.breach[-exceedance.BASEL_DAYS :], sources.ledger.rate
    yellow, green = (
        f"MAX(CRITBINOM(COUNT({recent}),{rate},{chance})-1,0)"
        for chance in (exceedance.RED_FROM, exceedance.YELLOW_FROM)
    )
    return f"SUM({recent})", "", yellow, "", green, _expects_few(recent, rate)


def _expects_few(breach: Cells, rate: Cells) -> str:
    return f"COUNT({breach})*{rate}<{exceedance.FEW_BREACHES}"


_FORMULAS = {
    "size": _size,
    "number": _number,
    "bunching": _bunching,
    "depth": _depth,
    "basel": _basel,
}
