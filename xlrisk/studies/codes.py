"""What the study can tell from a currency's name."""

import re
from collections.abc import Sequence

# ISO 4217, with the currencies that the euro replaced. The rouble and the Turkish lira are not here.
_EUROPEAN = """
    EUR XEU ALL ATS BAM BEF BGN BYN CHF CYP CZK DEM DKK EEK ESP FIM FRF GBP GIP GRD HRK HUF IEP ISK
    ITL LTL LUF LVL MDL MKD MTL NLG NOK PLN PTE ROL RON RSD SEK SIT SKK UAH
"""


def codes_of(names: Sequence[str]) -> list[str] | None:
    """From names such as "JPY" or "USD/JPY". None unless each has one code beside the base's."""
    found = [
        {code for pair in re.findall(r"\b([A-Z]{3})([A-Z]{3})?\b", name) for code in pair if code}
        for name in names
    ]
    own = [codes - set.intersection(*found) for codes in found]
    return [code for (code,) in own] if all(len(codes) == 1 for codes in own) else None


def are_european(names: Sequence[str]) -> list[bool] | None:
    codes = codes_of(names)
    return None if codes is None else [code in _EUROPEAN.split() for code in codes]
