"""Portfolio risk models inside the spreadsheet.

Each spreadsheet function has a lower-case twin here, with the same argument names.
"""

from xlrisk import sheet
from xlrisk._version import __version__
from xlrisk.errors import InputError, InputWarning
from xlrisk.functions.building import build_model, load_model, walk_forward_model
from xlrisk.functions.files import read_prices, read_returns
from xlrisk.functions.positions import read_holdings
from xlrisk.functions.risk_model import RiskModel
from xlrisk.inputs.files.literal import read_table
from xlrisk.sheet.catalogue import FUNCTIONS as _FUNCTIONS

__all__ = [
    "InputError",
    "InputWarning",
    "RiskModel",
    "__version__",
    "build_model",
    "load_model",
    "read_holdings",
    "read_prices",
    "read_returns",
    "read_table",
    "sheet",
    "walk_forward_model",
]

# Editors and type checkers find these in __init__.pyi.
_TWINS = {name.lower(): function.twin for name, function in _FUNCTIONS.items()}
globals().update(_TWINS)
__all__ += sorted(_TWINS)
