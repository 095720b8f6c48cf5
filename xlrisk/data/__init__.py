"""The sample data that the templates ship with."""

from functools import cache
from importlib import resources

import pandas as pd

ECB_CREDIT = (
    "Source: European Central Bank, euro foreign exchange reference rates. Converted by xlrisk to "
    "rates against the dollar."
)


@cache
def ecb_rates_per_dollar() -> pd.DataFrame:
    """Daily units of each currency per dollar, the euro first. Do not change the frame."""
    with (resources.files(__name__) / "ecb_rates.csv.gz").open("rb") as file:
        per_euro = pd.read_csv(file, compression="gzip", index_col=0, parse_dates=True)
    per_euro.insert(0, "EUR", 1.0)
    return per_euro.drop(columns="USD").div(per_euro["USD"], axis=0)
