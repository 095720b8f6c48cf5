"""A regression that chooses its few regressors from many."""

import numpy as np

from xlrisk.arrays import Floats, Ints


def forward_selection(
    target: Floats, candidates: Floats, penalties: Floats, rows: float, most: int
) -> tuple[Ints, Floats]:
    """The chosen columns of row x candidate, and their least-squares slopes.

    Each step adds the one with the largest n log(S / S') less its penalty, where S and S' are the sums
    of squares before and after, and n is `rows` less the number chosen. It stops when none gains.
    """
    chosen: list[int] = []
    basis, left = np.zeros((len(target), 0)), target
    squares = np.einsum("ij,ij->j", candidates, candidates)
    fresh, products = squares.copy(), target @ candidates
    while len(chosen) < most and left @ left > 1e-16 * (target @ target):
        usable = fresh > 1e-9 * squares
        explained = products**2 / np.where(usable, fresh, np.inf) / (left @ left)
        gains = -(rows - len(chosen) - 1) * np.log(np.maximum(1 - explained, 1e-16)) - penalties
        best = int(gains.argmax())
        if gains[best] <= 0:
            break
        chosen.append(best)
        unit = candidates[:, best] - basis @ (candidates[:, best] @ basis)
        unit /= np.linalg.norm(unit)
        along, step = unit @ candidates, unit @ left
        basis, left = np.column_stack([basis, unit]), left - step * unit
        fresh, products = fresh - along**2, products - step * along
    slopes = np.linalg.solve(basis.T @ candidates[:, chosen], target @ basis)
    return np.array(chosen, dtype=np.intp), slopes
