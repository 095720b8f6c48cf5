"""Two small models to trade in."""

from functools import cache

import numpy as np

from support import markets


@cache
def model():
    return markets.built(**markets.data_of(markets.market(40)))[0]


@cache
def world():
    """With currencies, and a second listing that is linked to the first asset."""
    data, rates = markets.data_of(markets.market(60, abroad=True)), markets.rates()
    home = data["assets"].index[data["assets"]["currency"] == "JPY"][0]
    premium = np.exp(np.random.default_rng(1).normal(0, 0.005, len(rates)))
    data["prices"]["ADR"] = 100 * data["prices"][home] / rates["JPY"] * premium
    data["assets"]["home"] = None
    data["assets"].loc["ADR", ["country", "currency", "home"]] = ["US", "USD", home]
    return markets.built(**data, exchange_rates=rates)[0]
