"""Markets that close at different hours, brought to one clock by a vector autoregression."""

import numpy as np

from xlrisk.arrays import Floats

_LEAST_T, _MOST_LEADERS = 3.0, 3


def autoregression(returns: Floats) -> Floats:
    """N in r(t) = N r(t-1) + e, by least squares. returns is row x market. Handbook, 6.3.1."""
    return np.linalg.lstsq(returns[:-1], returns[1:], rcond=None)[0].T


def sparse_autoregression(returns: Floats) -> Floats:
    """The same with only the clear leaders of each market, so that many markets add no noise."""
    earlier, later = returns[:-1], returns[1:]
    matrix = np.zeros((returns.shape[1],) * 2)
    for market, target in enumerate(later.T):
        chosen: list[int] = []
        others, residual = earlier, target
        for _ in range(_MOST_LEADERS):
            squares = (others**2).sum(axis=0)
            independent = squares > 1e-10 * (earlier**2).sum(axis=0)
            gains = np.where(
                independent, (residual @ others) ** 2 / np.where(independent, squares, 1.0), 0.0
            )
            best = int(gains.argmax())
            # White's standard error, since a few wild days would otherwise pass for a lead.
            if (residual @ others[:, best]) ** 2 <= _LEAST_T**2 * (
                residual**2 @ others[:, best] ** 2
            ):
                break
            if not independent[best]:
                break
            chosen.append(best)
            unit = others[:, best] / np.sqrt(squares[best])
            others, residual = (
                others - np.outer(unit, unit @ others),
                residual - unit * (unit @ residual),
            )
        if chosen:
            matrix[market, chosen] = np.linalg.lstsq(earlier[:, chosen], target, rcond=None)[0]
    return matrix


def adjustments(returns: Floats, matrix: Floats) -> Floats:
    """N (r(t) - r(t-1)): what each market has yet to catch up on, less what it caught up on today."""
    return np.diff(returns @ matrix.T, axis=0, prepend=0.0)


def adjustments_as_known(returns: Floats, least: int, step: int, window: int) -> Floats:
    """With each matrix estimated from earlier rows only."""
    owed = np.zeros_like(returns)
    for row in range(least, len(returns), step):
        matrix = sparse_autoregression(returns[max(row - window, 0) : row])
        owed[row : row + step] = returns[row : row + step] @ matrix.T
    return np.diff(owed, axis=0, prepend=0.0)
