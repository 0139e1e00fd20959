"""A convex programme as one HiGHS linear programme, which keeps its rows and basis from solve to solve.

The time of a solve grows with the model, so rows come in only when violated and leave when long unused.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from attrs import frozen

from batchwright import Floats
from batchwright.provisional import work
from batchwright_plugins.exact.cuts.separator import Rows, Separator
from batchwright_plugins.exact.cuts.tangent_cuts import TangentCuts
from batchwright_plugins.exact.effort import Effort
from batchwright_plugins.exact.logmodel.programme import ZERO, Affine, Intervals, Programme
from batchwright_plugins.exact.refinement.conic import SolverError
from batchwright_plugins.exact.tree.local_rows import LocalRows

_FORGET_AFTER = 8
"""Solves without a cut being active, after which it is removed. A node brings back those of its parent."""
_SETTING_UP = 20
"""Starting from a basis takes about as long as so many steps, each of which reads a fifth of the matrix."""
_MOST_STEPS = 100_000
"""Unperturbed, a solve might circle. A 100 × 30 plant needs 2,000."""
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: its weights cost nothing to set up for a new basis.
    "simplex_scale_strategy": 0,  # Rows in logarithms are well scaled.
    "small_matrix_value": 1e-12,
    # Perturbed costs give every idle batch a direction, and moving them takes up to half of the pivots.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
_SAFER_OPTIONS = {"simplex_scale_strategy": 2, "dual_simplex_cost_perturbation_multiplier": 1.0}
"""HiGHS's own, for a programme on which a run has failed."""
_STATUS = highspy.HighsModelStatus
_IF_BASIC = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], dtype=object)
_Cut = bytes
"""A row's entries, and last its limit. As bytes, a cut is small, and quick to look up."""
_ENTRY, _LIMIT = np.dtype([("variable", np.int32), ("weight", float)]), -1


@frozen(eq=False)
class Basis:
    """Where a solve ended, for a later one to start from.

    It has the basic variables, whether each row other than a cut was slack, the cuts that were tight, and
    those that the point violated.
    """

    variables: np.ndarray
    rows: np.ndarray
    tight: list[_Cut]
    violated: list[_Cut]


class Solution(NamedTuple):
    """The value is a lower bound. `converged` says that the point violates no row of the programme."""

    value: float
    point: Floats
    converged: bool
    basis: Basis
    duals: highspy.HighsSolution


class OutOfTimeError(Exception):
    """The clock expired, or the effort allowed ran out, during a solve."""


class UnfinishedError(Exception):
    """A solve was stopped, since its `value` was enough for now. It can go on from the `basis`."""

    def __init__(self, value: float, basis: Basis) -> None:
        self.value, self.basis = value, basis


def _check(status: highspy.HighsStatus, what: str) -> None:
    """HiGHS refuses by its return code alone, and would go on to solve another programme than ours."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}.")


class OuterApproximation:
    long_solve = 100
    """Steps that make it worth the cost of stopping a solve and taking it up again."""

    def __init__(self, programme: Programme, effort: Effort, separators: Sequence[Separator] = ()) -> None:
        self._effort, self._highs = effort, highspy.Highs()
        self._set(_OPTIONS)
        highs, objective = self._highs, programme.objective
        self._lower, self._upper = np.array(programme.lower), np.array(programme.upper)
        # At a bound, such a variable would take extra steps. Without any bounds, HiGHS fails to prove some
        # programmes infeasible.
        self._lower[list(programme.defined)] -= 1
        self._upper[list(programme.defined)] += 1
        self._allowed = np.ones(len(self._lower), dtype=bool)
        _check(highs.addVars(len(self._lower), self._lower, self._upper), "the variables")
        costs = np.array(list(objective.weights), dtype=np.int32), list(objective.weights.values())
        _check(highs.changeColsCost(len(objective.weights), *costs), "the objective")
        self._offset = objective.constant
        self._local_rows = LocalRows(programme.local_rows)
        self._add_rows([ZERO] * len(programme.local_rows), equal=False)
        self._add_rows(programme.equalities, equal=True)
        self._add_rows(programme.inequalities, equal=False)
        self._first_cut = highs.getNumRow()
        self._present: list[_Cut] = []
        self._last_active = np.zeros(0, dtype=np.intp)
        self._latest: Basis | None = None
        self._solves, self._most_steps = 0, _MOST_STEPS
        self.separators = [TangentCuts(programme), *separators]

    def _set(self, options: Mapping[str, Any]) -> None:
        for option, value in options.items():
            _check(self._highs.setOptionValue(option, value), f"the option {option}")

    def _add_rows(self, rows: Sequence[Affine], equal: bool) -> None:
        limits = np.array([-row.constant for row in rows])
        starts = np.cumsum([0, *(len(row.weights) for row in rows)])
        columns = np.array([variable for row in rows for variable in row.weights], dtype=np.int32)
        values = np.array([weight for row in rows for weight in row.weights.values()])
        least = limits if equal else np.full(len(rows), -np.inf)
        self._pass_rows(least, limits, starts[:-1], columns, values)

    def _pass_rows(
        self, least: Floats, most: Floats, starts: np.ndarray, columns: np.ndarray, values: Floats
    ) -> None:
        if not math.isfinite(values.sum() + most.sum()):
            raise SolverError("A row of the programme is not finite.")
        _check(self._highs.addRows(len(most), least, most, len(values), starts, columns, values), "some rows")

    def _add_cuts(self, cuts: Sequence[_Cut]) -> None:
        if not cuts:
            return
        entries = np.frombuffer(b"".join(cuts), _ENTRY)
        variables, weights = entries["variable"], entries["weight"]
        kept = variables != _LIMIT
        starts, limits = np.concatenate([[0], kept.cumsum()[~kept][:-1]]), weights[~kept]
        self._pass_rows(np.full(len(cuts), -np.inf), limits, starts, variables[kept], weights[kept])
        self._present += cuts
        self._last_active = np.concatenate([self._last_active, np.full(len(cuts), self._solves)])

    def start_from(self, basis: Basis) -> None:
        """A node is a few pivots from its parent, and hundreds from wherever the last solve ended."""
        if basis is self._latest:
            return
        tight, present = set(basis.tight), set(self._present)
        self._add_cuts([cut for cut in (*basis.tight, *basis.violated) if cut not in present])
        is_tight = np.fromiter(map(tight.__contains__, self._present), bool, len(self._present))
        self._last_active[is_tight] = self._solves
        columns, rows = np.zeros(len(self._lower), dtype=bool), np.concatenate([basis.rows, ~is_tight])
        columns[basis.variables] = True
        start = highspy.HighsBasis()
        start.col_status, start.row_status = (
            _IF_BASIC[mask.astype(np.intp)].tolist() for mask in (columns, rows)
        )
        # HiGHS repairs an "alien" basis, as one is in which a cut was tight twice over.
        start.valid, start.alien = True, bool(columns.sum() + rows.sum() != len(rows))
        _check(self._highs.setBasis(start), "a basis")
        self._latest = basis

    def _basis(self, violated: list[_Cut]) -> Basis:
        """The basis of the last solve. Its tight cuts stay, since deleting one would void it."""
        basic = self._highs.getBasicVariables()[1]  # A row is numbered −1 − its place.
        is_slack = np.zeros(self._first_cut + len(self._present), dtype=bool)
        is_slack[-1 - basic[basic < 0]] = True
        is_tight = ~is_slack[self._first_cut :]
        self._last_active[is_tight] = self._solves
        tight = list(itertools.compress(self._present, is_tight.tolist()))
        return Basis(basic[basic >= 0], is_slack[: self._first_cut], tight, violated)

    def restrict(self, allowed: np.ndarray) -> None:
        """Let only the `allowed` variables rise above zero."""
        changed = np.flatnonzero(allowed != self._allowed).astype(np.int32)
        upper, self._allowed = np.where(allowed[changed], self._upper[changed], 0.0), allowed
        _check(self._highs.changeColsBounds(len(changed), changed, self._lower[changed], upper), "bounds")

    def narrow(self, within: Intervals, variables: np.ndarray) -> None:
        """Give these variables their bounds `within` a node, and restate the local rows for it."""
        highs, bounds = self._highs, np.array([within.lower, within.upper])
        _check(highs.changeColsBounds(len(variables), variables, *bounds[:, variables]), "bounds")
        for row, old, new in self._local_rows.changes(bounds):
            for variable, weight in (dict.fromkeys(old.weights, 0.0) | new.weights).items():
                if weight != old.weights.get(variable):
                    _check(highs.changeCoeff(row, variable, weight), "a local row")
            _check(highs.changeRowBounds(row, -math.inf, -new.constant), "a local row")
            self._effort.spent += work(steps=1, calls=0)

    def solve(
        self, cutoff: float, tolerance: float, rounds: int, enough: float = math.inf
    ) -> Solution | None:
        """With up to so many further `rounds` of cuts. None if nothing is below the cutoff.

        A long solve ends in an `UnfinishedError` once its value is `enough`.
        """
        effort, self._latest = self._effort, None
        # The root of a huge plant must leave some work for finding a design.
        give_up = effort.spent + effort.most / 3
        for left in range(rounds, -1, -1):
            self._solves += 1
            if self._solves % (_FORGET_AFTER // 4) == 0:
                self._forget()
            value, is_finished = self._run(cutoff, enough)
            if value >= cutoff:
                return None
            if not is_finished:
                self._latest = self._basis([])
                raise UnfinishedError(value, self._latest)
            found = self._highs.getSolution()
            point = np.fromiter(found.col_value, float, len(self._lower))
            broken = [separator.violated_by(point, tolerance) for separator in self.separators]
            effort.spent += sum(work(separator.size) for separator in self.separators)
            basis = self._basis(_apart(rows for each in broken for rows in each.rows))
            self._add_cuts(basis.violated)
            if not left or not basis.violated or effort.spent > give_up:
                break
        self._latest = basis
        return Solution(value, point, not any(each.are_needed for each in broken), basis, found)

    def _run(self, cutoff: float, enough: float) -> tuple[float, bool]:
        """A lower bound on the programme as it stands, and whether that is its optimum."""
        highs = self._highs
        for _ in range(2):
            stop = cutoff
            outcome = self._pivot(stop, self.long_solve if enough < cutoff else self._most_steps)
            if outcome == _STATUS.kIterationLimit and enough < cutoff:
                outcome = self._pivot(stop := enough, self._most_steps)
            if outcome in (_STATUS.kOptimal, _STATUS.kModelEmpty):
                return highs.getObjectiveValue() + self._offset, True
            if outcome == _STATUS.kObjectiveBound:
                return max(highs.getObjectiveValue() + self._offset, stop), False
            if outcome == _STATUS.kInfeasible:
                return math.inf, False
            highs.clearSolver()
            self._most_steps = np.iinfo(np.int32).max
            self._set(_SAFER_OPTIONS)
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(outcome)}.")

    def _pivot(self, stop: float, most_steps: int) -> highspy.HighsModelStatus:
        """Run the dual simplex method, whose value only rises, at most until it passes `stop`."""
        highs, clock = self._highs, self._effort.clock
        if self._effort.is_exhausted:
            raise OutOfTimeError
        if clock.remaining < math.inf:
            highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
        highs.setOptionValue("objective_bound", stop - self._offset)
        highs.setOptionValue("simplex_iteration_limit", most_steps)
        highs.run()
        outcome, info = highs.getModelStatus(), highs.getInfo()
        # After a failed run HiGHS returns an arbitrary count.
        steps = info.simplex_iteration_count if info.valid else 200
        self._effort.spent += work((steps + _SETTING_UP) * highs.getNumNz() / 5, steps=steps)
        if outcome == _STATUS.kTimeLimit:
            raise OutOfTimeError
        return outcome

    def _forget(self) -> None:
        stale = self._last_active < self._solves - _FORGET_AFTER
        if stale.sum() > 0.1 * len(stale):
            rows = (self._first_cut + np.flatnonzero(stale)).astype(np.int32)
            _check(self._highs.deleteRows(len(rows), rows), "a deletion")
            self._last_active = self._last_active[~stale]
            self._present = list(itertools.compress(self._present, (~stale).tolist()))


def _apart(blocks: Iterable[Rows]) -> list[_Cut]:
    """Each row by itself, without its padding."""
    cuts = []
    for rows in blocks:
        entries = np.empty((len(rows), rows.weights.shape[1] + 1), _ENTRY)
        variables, weights = entries["variable"], entries["weight"]
        variables[:, :-1], variables[:, -1] = rows.variables, _LIMIT
        weights[:, :-1], weights[:, -1] = rows.weights, rows.limits
        kept = np.abs(weights) > 1e-12
        kept[:, -1] = True
        packed, ends = entries[kept].tobytes(), (kept.sum(axis=1).cumsum() * _ENTRY.itemsize).tolist()
        cuts += [packed[start:end] for start, end in itertools.pairwise([0, *ends])]
    return list(dict.fromkeys(cuts))
