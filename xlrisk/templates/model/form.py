"""The model workbook's settings and data sheets."""

from dataclasses import replace
from functools import partial

from xlrisk.analysis.decomposition import VIEWS
from xlrisk.inputs.checks.quotes import QUOTES
from xlrisk.inputs.files.exports import named_files
from xlrisk.inputs.files.options import UNITS
from xlrisk.inputs.positions import policies
from xlrisk.model.settings import FIELDS
from xlrisk.templates.kit import look
from xlrisk.templates.kit.form import DATE_ORDER, Form, Paste, Setting
from xlrisk.templates.model import trading
from xlrisk.templates.risk.record import KEPT
from xlrisk.templates.validation import form as validation


def _cell_name(key: str) -> str:
    return "Model" + key.title().replace("_", "")


def _paths_in(name: str, typed: str) -> list[str]:
    return list(named_files(typed).values()) if name in ("Descriptors", "Funds") else [typed]


def _of_model(key: str) -> Setting:
    about = FIELDS[key]
    return Setting(
        _cell_name(key),
        about["label"],
        about["hint"],
        choices=about["choices"],
        since=about["since"],
    )


# A blank cell takes the preset's value.
MODEL_SETTINGS = {key: _of_model(key) for key in FIELDS}
NAME = Setting("ModelName", "Model's name", "The first part of its handle.", "My model")
PORTFOLIO = replace(validation.PORTFOLIO, label="Portfolio's name", hint="It heads the reports.")
_FIRST_CHOICES = ("kind", "preset", "variance_half_life")
BASICS = (PORTFOLIO, NAME, *(MODEL_SETTINGS[key] for key in _FIRST_CHOICES))
ADVANCED = tuple(setting for setting in MODEL_SETTINGS.values() if setting not in BASICS)

RATES_BASE = Setting(
    "RatesBase", "Base of the exchange rates", "The currency that they are quoted against.", "USD"
)
QUOTED = Setting(
    "Quoted",
    "Exchange rates are quoted",
    '"per base" is 150 yen a dollar; "in base" is 0.0067.',
    QUOTES[0],
    choices=QUOTES,
)
HOLDS = Setting(
    "PricesHold",
    "The Prices sheet holds",
    "Of returns, their size tells percents from decimals.",
    "prices",
    choices=("prices", "returns"),
)
RISK_FREE = Setting(
    "RiskFree", "Risk-free rate", "A year, for a model without exchange rates.", style=look.PERCENT
)
DECIMAL = Setting(
    "DecimalMark", "Decimal mark in files", "Only for numbers such as 1,234.", choices=(".", ",")
)
_NEW = partial(Setting, since=2)
CHOICES = (
    _NEW("PricesColumn", "Field of the prices", 'Such as "Close". Blank for the adjusted close.'),
    _NEW("PricesNames", "Column of the assets' names", "In a long table. Blank for the ticker."),
    _NEW("ReturnsUnit", "Unit of the returns", "Only if it is guessed wrongly.", choices=UNITS),
    _NEW("TimeZone", "Time zone of the dates", "For time stamps: such as Asia/Tokyo, or UTC."),
)
VALUE = _NEW(
    "WholeValue", "Whole value", "Only if it is not the sum of the positions.", style=look.WHOLE
)
CURRENCY = _NEW("HoldingsCurrency", "Currency of the values", "Only if the export does not say.")
ACCOUNT = _NEW("HoldingsAccount", "Account", "Blank for all of them together.")
HOLDINGS_COLUMN = _NEW(
    "HoldingsColumn",
    "Column of the sizes",
    'Such as "Held=quantity"; "each=value" for a column a portfolio.',
)
HOLDINGS_NAMES = _NEW("HoldingsNames", "Column of the names", "Blank for the ticker.")
PORTFOLIOS_COLUMN = _NEW(
    "PortfoliosColumn", "Column of the portfolios", 'Such as Account. "none" adds them all up.'
)
HOLDINGS_SETTINGS = (VALUE, CURRENCY, ACCOUNT, PORTFOLIOS_COLUMN, HOLDINGS_COLUMN, HOLDINGS_NAMES)
OPENED = _NEW(
    "OpenedPortfolio", "Portfolio in the report", "Choose one, and Rebuild. Blank for the first."
)
DATA_SETTINGS = (HOLDS, *CHOICES, RATES_BASE, QUOTED, RISK_FREE, DATE_ORDER, DECIMAL)

_AMOUNT = look.number("#,##0.00")
PASTES = (
    Paste("Prices", ("Date", "Asset A", "Asset B"), _AMOUNT),
    Paste("Assets", ("Asset", "Industry", "Country", "Currency"), look.TEXT),
    Paste("Caps", ("Date", "Asset A", "Asset B"), _AMOUNT),
    Paste("Descriptors", ("Descriptor", "Date", "Asset A", "Asset B")),
    Paste("Rates", ("Date", "EUR", "JPY"), look.number("0.0000")),
    Paste("Holdings", ("Asset", "Weight")),
    Paste("Benchmark", ("Asset", "Weight"), since=2),
    Paste("Portfolios", policies.HEADINGS, look.number("[<10]0.00%;#,##0"), since=2),
    Paste("Proxies", ("Holding", "Proxy"), look.TEXT, since=2),
    Paste("Funds", ("Fund", "Asset", "Weight"), since=2),
    trading.ALPHAS,
    Paste("Shocks", ("Factor", "Return"), look.number("0.0%")),
)
# Each table's argument of `build_model`.
TABLES = {
    "Prices": "prices",
    "Assets": "assets",
    "Caps": "market_caps",
    "Descriptors": "descriptors",
    "Rates": "exchange_rates",
    "Volumes": "volumes",
    "Macro": "macro",
    "Interest": "interest_rates",
}
_POSITIONS = ("Holdings", "Benchmark", "Funds")
_FILE_HINTS = {
    "Prices": "Or a folder or zip of them. In place of the Prices sheet.",
    "Holdings": "Or a folder, with a file for each portfolio. In place of the Holdings sheet.",
    "Funds": 'Funds to look through, as "IVV=ivv.csv; EFA=efa.csv".',
    "Descriptors": 'Such as "value=book_to_price.csv; yield=yields.csv".',
    "Volumes": "Value traded, for the liquidity style.",
    "Macro": "Changes or surprises in macroeconomic series.",
    "Interest": "Annual rates by currency, or one risk-free rate.",
}
FILES = {
    name: Setting(
        f"{name}File",
        f"{name} file",
        _FILE_HINTS.get(name, f"In place of the {name} sheet."),
        since=2 if name in _POSITIONS else 1,
        paths=partial(_paths_in, name),
    )
    for name in (*TABLES, *_POSITIONS)
}
BASE = Setting(
    "BaseCurrency",
    "Base currency",
    "Blank for the base of the rates.",
    choices=("USD", "EUR", "JPY", "GBP", "CHF", "CAD", "AUD"),
    live=True,
    by_addin=True,
)
HEDGE = Setting(
    "Hedge", "Currency hedged", "From 0% to 100%.", 0, look.number("0%"), live=True, by_addin=True
)
VIEW = Setting(
    "MarketView",
    "The market's move is in",
    '"country" shows industries relative to countries.',
    VIEWS[0],
    choices=VIEWS,
    live=True,
    by_addin=True,
)
LIVE = (BASE, HEDGE, VIEW)
_DATE = partial(_NEW, style=look.DAY, live=True, by_addin=True)
OWN_SCENARIO = (
    _DATE("ScenarioStart", "Your own period: from the close of", "Any date in the prices."),
    _DATE("ScenarioFinish", "To the close of", "The result is in the table's first row."),
)
FILTERED = "filtered history"
VAR_METHOD = replace(
    validation.DISTRIBUTION,
    label="VaR method",
    hint='The first is MODEL_VAR. The others are multiples of the volatility: "t5" is unscaled, and '
    '29% above "t5 scaled", which has unit variance.',
    default=FILTERED,
    choices=(FILTERED, *validation.DISTRIBUTION.choices),
    live=True,
)
TESTED = _NEW(
    "TestedRisk",
    "Risk to test",
    "Blank for active risk if there is a benchmark, and otherwise total.",
    choices=("active", "total"),
    live=True,
)
REPORT_SETTINGS = (
    validation.CLIENT,
    validation.AUTHOR,
    replace(validation.CONFIDENCE, live=True),
    VAR_METHOD,
    TESTED,
)
SAMPLE_MODELS = ("Simulated market", "Simulated world")
SAMPLE_TITLES = {
    PORTFOLIO.name: "Simulated value portfolio",
    validation.CLIENT.name: "Example client",
}
FORM = Form(
    "model",
    (
        *BASICS,
        *ADVANCED,
        *DATA_SETTINGS,
        *HOLDINGS_SETTINGS,
        *FILES.values(),
        *LIVE,
        *OWN_SCENARIO,
        OPENED,
        trading.TRADES,
        trading.LIMITS,
        trading.ALPHA_FACTOR,
        *REPORT_SETTINGS,
    ),
    PASTES,
    KEPT,
)
