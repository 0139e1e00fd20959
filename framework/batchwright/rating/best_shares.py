"""The best shares of the products where several budgets bind: many small linear programmes at once."""

from __future__ import annotations

import numpy as np

from batchwright.rating.packing import Floats

_PIVOTS_A_ROW = 3
"""The simplex method seldom takes more."""
_ROUNDING = 1e-11


def best_shares(worth: Floats, hours: Floats, room: Floats) -> tuple[Floats, Floats]:
    """The shares of the products that are worth most and fit, and the dual price of each budget.

    `worth` is plants × products, `hours` plants × budgets × products, and `room` plants × budgets.

    >>> best_shares(np.array([[3.0, 3.0]]), np.array([[[2.0, 1.0], [1.0, 2.0]]]), np.array([[1.5, 1.5]]))
    (array([[0.5, 0.5]]), array([[1., 1.]]))
    """
    count, budgets, products = hours.shape
    rows = budgets + products
    # The budgets, each share's limit of 1, and the objective; by the shares, the slacks and the right side.
    tableau = np.zeros((count, rows + 1, products + rows + 1))
    tableau[:, :budgets, :products], tableau[:, budgets:rows, :products] = hours, np.eye(products)
    tableau[:, :rows, products:-1], tableau[:, -1, :products] = np.eye(rows), -worth
    tableau[:, :budgets, -1], tableau[:, budgets:rows, -1] = np.maximum(room, 0.0), 1.0
    basis = np.tile(products + np.arange(rows), (count, 1))
    least = _ROUNDING * np.abs(worth).max(axis=1)
    for _ in range(_PIVOTS_A_ROW * rows):
        (plants,) = (tableau[:, -1, :-1].min(axis=1) < -least).nonzero()
        if not plants.size:
            break
        own, each = tableau[plants], np.arange(len(plants))
        entering = own[:, -1, :-1].argmin(axis=1)
        column = own[each, :, entering]
        is_rising = column[:, :-1] > _ROUNDING
        row = np.where(is_rising, own[:, :-1, -1] / np.where(is_rising, column[:, :-1], 1.0), np.inf).argmin(
            axis=1
        )
        pivot = own[each, row] / np.maximum(column[each, row, None], _ROUNDING)
        own -= column[..., None] * pivot[:, None]
        own[each, row] = pivot
        tableau[plants], basis[plants, row] = own, entering
    values = np.zeros((count, products + rows))
    np.put_along_axis(values, basis, tableau[:, :-1, -1], axis=1)
    return values[:, :products].clip(0, 1), np.maximum(tableau[:, -1, products : products + budgets], 0.0)
