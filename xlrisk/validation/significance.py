"""What the tests share."""

LEVEL = 0.05
# Statistics this close count as equal, so that rounding cannot decide a tie in a discrete test.
TIE = 1e-9


def two_sided_p(estimate: float, standard_error: float, freedom: int) -> float:
    from scipy.special import stdtr

    if standard_error == 0:
        return float(estimate == 0)
    return float(2 * stdtr(freedom, -abs(estimate / standard_error)))
