"""A custodian's export -> a portfolio.

`tables` finds the positions among titles and other tables, `lines` reads each row, `totals` tells
sums from holdings, and `statement` puts those together with what `money` learns of currencies.
`valuing` then prices the statement, and `portfolio` places it among a model's assets.

Where there are many portfolios, `apart` divides the tables first, and `roster` gives each
statement its benchmark and the limits that `policies` reads.
"""
