"""Solving a programme with Clarabel's exponential cones."""

import math
from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from batchwright_plugins.exact.logmodel.programme import Affine, Programme, total


class SolverError(RuntimeError):
    """The solver gave neither an answer nor a proof that there is none."""


def solve(programme: Programme, seconds: float) -> list[float] | None:
    """The optimal point; None if there is none, or if time ran out. Adds variables to the programme."""
    import clarabel

    cones: list[Affine] = []
    inequalities = [*programme.inequalities, *programme.seldom_binding]
    for terms, limit in programme.exponential_rows:
        if len(terms) == 1 and limit is not None:
            parts = [limit]
        else:
            parts = [programme.variable() for _ in terms]
            inequalities.append(total(parts) - (limit or Affine(1.0)))
        for term, part in zip(terms, parts, strict=True):
            cones += [term * -1.0, Affine(-1.0), part * -1.0]
    equalities = list(programme.equalities)
    for variable, (lower, upper) in enumerate(zip(programme.lower, programme.upper, strict=True)):
        if lower == upper:
            equalities.append(Affine(-lower, {variable: 1.0}))
            continue
        if lower > -math.inf:
            inequalities.append(Affine(lower, {variable: -1.0}))
        if upper < math.inf:
            inequalities.append(Affine(-upper, {variable: 1.0}))

    rows, count = [*equalities, *inequalities, *cones], len(programme.lower)
    objective = np.zeros(count)
    objective[list(programme.objective.weights)] = list(programme.objective.weights.values())
    kinds = [clarabel.ZeroConeT(len(equalities)), clarabel.NonnegativeConeT(len(inequalities))]
    kinds += [clarabel.ExponentialConeT()] * (len(cones) // 3)
    problem = (
        _matrix([Affine()] * count, count),
        objective,
        _matrix(rows, count),
        [-row.constant for row in rows],
        kinds,
    )
    # Shorter steps are slower, but get past the stalls that exponential cones are prone to.
    for step in (0.99, 0.8):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_step_fraction = False, seconds, step
        settings.direct_solve_method = "qdldl"
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        status = str(solution.status)
        if status in ("Solved", "AlmostSolved"):
            return _within(programme, solution.x)
        if status in ("PrimalInfeasible", "AlmostPrimalInfeasible", "MaxTime"):
            return None
    # A stall this near the end still gives a point worth rating.
    if status in ("InsufficientProgress", "MaxIterations") and solution.r_prim < 1e-5:
        return _within(programme, solution.x)
    raise SolverError(f"Clarabel ended with the status {status}.")


def _within(programme: Programme, point: Sequence[float]) -> list[float]:
    """The solver's tolerances are relative, so a point that ran away may pass them."""
    clipped: list[float] = np.clip(point, programme.lower, programme.upper).tolist()
    return clipped


def _matrix(rows: Sequence[Affine], columns: int) -> SimpleNamespace:
    """The fields of a SciPy CSC matrix that Clarabel reads. Importing SciPy would outlast most solves."""
    row = np.repeat(np.arange(len(rows)), [len(r.weights) for r in rows])
    column = np.array([variable for r in rows for variable in r.weights], dtype=np.intp)
    value = np.array([weight for r in rows for weight in r.weights.values()], dtype=float)
    order = np.argsort(column, kind="stable")
    return SimpleNamespace(
        shape=(len(rows), columns),
        indptr=np.searchsorted(column[order], np.arange(columns + 1)).tolist(),
        indices=row[order].tolist(),
        data=value[order].tolist(),
        has_canonical_format=True,
    )
