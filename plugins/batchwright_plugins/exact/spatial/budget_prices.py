"""What an hour of each of several budgets is worth, for many plants at once.

Budgets that are blended in proportion to these prices ask as much as they all do together (surrogate
duality). Any other blend still gives a bound, so the prices need not be exact.
"""

import numpy as np

from batchwright import Floats

_PIVOTS_A_ROW = 3
"""The simplex method seldom takes more."""
_ROUNDING = 1e-11


def budget_prices(worth: Floats, hours: Floats, room: Floats) -> Floats:
    """Plants × budgets: the duals of making the shares of the products that are worth most and fit.

    `worth` is plants × products, `hours` plants × budgets × products, and `room` plants × budgets.

    >>> budget_prices(np.array([[3.0, 3.0]]), np.array([[[2.0, 1.0], [1.0, 2.0]]]), np.array([[1.5, 1.5]]))
    array([[1., 1.]])
    """
    count, budgets, products = hours.shape
    rows = budgets + products
    # The budgets, each share's limit of 1, and the objective; by the shares, the slacks and the right side.
    tableau = np.zeros((count, rows + 1, products + rows + 1))
    tableau[:, :budgets, :products], tableau[:, budgets:rows, :products] = hours, np.eye(products)
    tableau[:, :rows, products:-1], tableau[:, -1, :products] = np.eye(rows), -worth
    tableau[:, :budgets, -1], tableau[:, budgets:rows, -1] = np.maximum(room, 0.0), 1.0
    least = _ROUNDING * np.abs(worth).max(axis=1)
    for _ in range(_PIVOTS_A_ROW * rows):
        (plants,) = (tableau[:, -1, :-1].min(axis=1) < -least).nonzero()
        if not plants.size:
            break
        own, each = tableau[plants], np.arange(len(plants))
        column = own[each, :, own[:, -1, :-1].argmin(axis=1)]
        is_rising = column[:, :-1] > _ROUNDING
        row = np.where(is_rising, own[:, :-1, -1] / np.where(is_rising, column[:, :-1], 1.0), np.inf).argmin(
            axis=1
        )
        pivot = own[each, row] / np.maximum(column[each, row, None], _ROUNDING)
        own -= column[..., None] * pivot[:, None]
        own[each, row] = pivot
        tableau[plants] = own
    prices: Floats = np.maximum(tableau[:, -1, products : products + budgets], 0.0)
    return prices
