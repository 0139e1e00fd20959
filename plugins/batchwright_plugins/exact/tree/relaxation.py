"""A programme as one HiGHS linear programme, which keeps its rows and its basis from solve to solve.

The time of a solve grows with the model, so rows come in only when violated and leave when long unused, and
variables that can no longer help are deleted.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, SupportsInt

import numpy as np
from attrs import frozen

from batchwright import Budget, Clock, Floats
from batchwright_plugins.exact.cuts.cuts import Cuts, Rows, Separator
from batchwright_plugins.exact.logmodel.batch_counts import BatchCount
from batchwright_plugins.exact.logmodel.programme import Affine, Programme
from batchwright_plugins.exact.refinement.conic import SolverError

if TYPE_CHECKING:
    import highspy

_FORGET_AFTER = 12
"""Solves without a cut being active, after which it is removed. A node brings back those of its parent."""
_LARGE = 1200
"""Rows beyond which it is quicker to hold the short ones back until they are violated."""
_DENSER = 1.8
"""How much longer a step takes where the bases are dense, as those of large programmes are too."""
_LONG_SOLVE = 100
"""Steps that make it worth the cost of stopping a solve and taking it up again."""
_MOST_STEPS = 100_000
"""Unperturbed, a solve might circle. A 100 × 30 plant needs 2,000."""
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: its weights cost nothing to set up for a new basis.
    "small_matrix_value": 1e-12,
    # Perturbed costs give every idle batch a direction, and moving them takes up to half of the pivots.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
_SAFER_OPTIONS = {"simplex_scale_strategy": 2, "dual_simplex_cost_perturbation_multiplier": 1.0}
"""HiGHS's own, for a programme on which a run has failed."""
_REFUSED = -1
"""The value of `HighsStatus.kError`."""
_Cut = bytes
"""A row's entries, and last its limit. As bytes, a cut is small, and is known again in another process."""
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
    reduced_costs: Floats
    converged: bool
    basis: Basis


class OutOfTimeError(Exception):
    """The clock expired, or the effort allowed ran out, during a solve."""


class UnfinishedError(Exception):
    """A solve was stopped, since its `value` was enough for now. It can go on from the `basis`."""

    def __init__(self, value: float, basis: Basis) -> None:
        self.value, self.basis = value, basis


def _check(status: SupportsInt, what: str) -> None:
    """HiGHS refuses by its return code alone, and would go on to solve another programme than ours."""
    if int(status) == _REFUSED:
        raise SolverError(f"HiGHS refused {what}.")


class Relaxation:
    """`effort` estimates the seconds spent, from counts alone."""

    def __init__(
        self,
        programme: Programme,
        clock: Clock,
        counts: Sequence[BatchCount] = (),
        separators: Sequence[Separator] = (),
        is_dense: bool = False,
        is_large: bool = False,
    ) -> None:
        """`counts` are the numbers of batches whose ranges `narrow` sets.

        In a programme that `is_dense`, cuts take the place of many variables. One that `is_large` is taken
        as such whatever its number of rows.
        """
        import highspy

        self._clock, self._status = clock, highspy.HighsModelStatus
        self._highs = highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            _check(highs.setOptionValue(option, value), f"the option {option}")
        self._lower, self._upper = np.array(programme.lower), np.array(programme.upper)
        # At a bound, such a variable would take the reduced cost that its columns should show, and extra
        # steps. Without any bounds, HiGHS fails to prove some programmes infeasible.
        self._lower[programme.defined] -= 1
        self._upper[programme.defined] += 1
        self.count = len(self._lower)
        self._open = np.ones(self.count, dtype=bool)
        self._left_out = np.array(programme.left_out, dtype=np.intp)
        self._keep(np.delete(np.arange(self.count, dtype=np.int32), self._left_out))
        self._reduced_costs = np.zeros(self.count)
        objective = programme.objective
        _check(
            highs.addVars(len(self._live), self._lower[self._live], self._upper[self._live]), "the variables"
        )
        weights = objective.weights
        costs = self._position[list(weights)], list(weights.values())
        _check(highs.changeColsCost(len(weights), *costs), "the objective")
        self._offset = objective.constant
        self._ranges: dict[BatchCount, tuple[int, int] | None] = dict.fromkeys(counts)
        # By a count's share, the row that is its chord.
        self._chords = {y: row for row, y in enumerate(y for count in counts for y in count.shares.values())}
        self._add_rows([Affine(self._lower[y], {y: -1.0}) for y in self._chords], equal=False)
        self._add_rows(programme.equalities, equal=True)
        # In a large plant each product leans on only a few of its rows.
        rows = len(programme.inequalities) + len(programme.exponential_rows)
        self.is_large = is_large or rows > _LARGE
        self._is_dense = is_dense or self.is_large
        if not self.is_large:  # Rows in logarithms are well scaled; only a large basis gains by more.
            highs.setOptionValue("simplex_scale_strategy", 0)
        short = [self.is_large and len(row.weights) <= 6 for row in programme.inequalities]
        self._add_rows(
            [row for row, held in zip(programme.inequalities, short, strict=True) if not held], False
        )
        self._first_cut = highs.getNumRow()
        self._present: list[_Cut] = []
        self._last_active = np.zeros(0, dtype=np.intp)
        self._latest: Basis | None = None
        self._solves, self.effort = 0, Budget.estimate("rows", self._first_cut)
        self.most_effort, self._most_steps = math.inf, _MOST_STEPS
        cuts = Cuts(
            programme, [*programme.seldom_binding, *itertools.compress(programme.inequalities, short)]
        )
        self._separators = [cuts, *separators]
        self._add_cuts(_apart(cuts.first(self.is_large)))
        self._highs_basis = highspy.HighsBasis
        self._statuses = np.array(
            [highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], dtype=object
        )

    def _keep(self, live: np.ndarray) -> None:
        """Note which variables HiGHS has, and the position of each there."""
        self._live, self._position = live, np.full(self.count, -1, dtype=np.int32)
        self._position[live] = np.arange(len(live))

    def _add_rows(self, rows: Sequence[Affine], equal: bool) -> None:
        limits = np.array([-row.constant for row in rows])
        starts = np.cumsum([0, *(len(row.weights) for row in rows)])
        columns = self._position[[variable for row in rows for variable in row.weights]]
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
        columns, is_limit = self._position[variables], variables == _LIMIT
        kept = (columns >= 0) & ~is_limit
        starts, limits = np.concatenate([[0], kept.cumsum()[is_limit][:-1]]), weights[is_limit]
        self._pass_rows(np.full(len(cuts), -np.inf), limits, starts, columns[kept], weights[kept])
        self._present += cuts
        self._last_active = np.concatenate([self._last_active, np.full(len(cuts), self._solves)])

    def start_from(self, basis: Basis) -> None:
        """A node is a few pivots from its parent, and hundreds from wherever the last dive ended."""
        if basis is self._latest:
            return
        tight, present = set(basis.tight), set(self._present)
        self._add_cuts([cut for cut in (*basis.tight, *basis.violated) if cut not in present])
        is_tight = np.fromiter(map(tight.__contains__, self._present), bool, len(self._present))
        self._last_active[is_tight] = self._solves
        is_basic = np.zeros(self.count, dtype=bool)
        is_basic[basis.variables] = True
        columns, rows = is_basic[self._live], np.concatenate([basis.rows, ~is_tight])
        start = self._highs_basis()
        start.col_status, start.row_status = (
            self._statuses[mask.astype(np.intp)].tolist() for mask in (columns, rows)
        )
        # HiGHS repairs an "alien" basis, as one is that has lost a deleted variable.
        start.valid, start.alien = True, bool(columns.sum() + rows.sum() != len(rows))
        _check(self._highs.setBasis(start), "a basis")
        self.effort += Budget.estimate("basis", len(columns) + len(rows))
        self._latest = basis

    def _basis(self, violated: list[_Cut]) -> Basis:
        """The basis of the last solve. Its tight cuts stay, since deleting one would void it."""
        basic = self._highs.getBasicVariables()[1]  # A row is numbered −1 − its place.
        is_slack = np.zeros(self._first_cut + len(self._present), dtype=bool)
        is_slack[-1 - basic[basic < 0]] = True
        is_tight = ~is_slack[self._first_cut :]
        self._last_active[is_tight] = self._solves
        tight = list(itertools.compress(self._present, is_tight.tolist()))
        return Basis(self._live[basic[basic >= 0]], is_slack[: self._first_cut], tight, violated)

    def narrow(self, ranges: Sequence[tuple[int, int]]) -> None:
        """Set the (least, most) of each count of batches."""
        highs = self._highs
        for (count, before), own in zip(self._ranges.items(), ranges, strict=True):
            if own == before:
                continue
            self._ranges[count] = own
            for variable, lower, upper in count.bounds(*own):
                _check(highs.changeColBounds(self._position[variable], lower, upper), "bounds")
            for y, slope, intercept in count.chords(*own):
                _check(
                    highs.changeCoeff(self._chords[y], self._position[count.log.variable], slope), "a chord"
                )
                _check(highs.changeRowBounds(self._chords[y], -math.inf, -intercept), "a chord")

    def delete(self, variables: np.ndarray) -> None:
        """Fix these variables at zero for good, once there are enough of them to be worth a smaller model."""
        gone = (variables & (self._reduced_costs != 0))[self._live]
        if gone.sum() > 0.15 * len(gone):
            _check(
                self._highs.deleteCols(int(gone.sum()), np.flatnonzero(gone).astype(np.int32)), "a deletion"
            )
            self._keep(self._live[~gone])

    def solve(
        self, allowed: np.ndarray, cutoff: float, tolerance: float, rounds: int, enough: float = math.inf
    ) -> Solution | None:
        """Solve with only the `allowed` variables above zero. None if nothing is below the cutoff.

        A long solve ends in an `UnfinishedError` once its value is `enough`.
        """
        highs = self._highs
        (changed,) = ((allowed != self._open) & (self._position >= 0)).nonzero()
        upper = np.where(allowed[changed], self._upper[changed], 0.0)
        _check(
            highs.changeColsBounds(len(changed), self._position[changed], self._lower[changed], upper),
            "bounds",
        )
        self._open, self._latest = allowed.copy(), None
        point, started = np.zeros(self.count), self.effort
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
            found = highs.getSolution()
            point[self._live] = np.fromiter(found.col_value, float, len(self._live))
            broken = [separator.violated_by(point, tolerance) for separator in self._separators]
            cuts = [rows for each in broken for rows in each.rows]
            converged = not any(each.are_needed for each in broken)
            self.effort += sum(each.effort for each in broken)
            basis = self._basis(_apart(cuts))
            self._add_cuts(basis.violated)
            if not left or not cuts or self.effort > self.most_effort / 2 > started:
                break
        self._reduced_costs = np.full(self.count, np.inf)
        self._reduced_costs[self._live] = np.fromiter(found.col_dual, float, len(self._live))
        self._reduced_costs[self._left_out] = 0.0
        self._latest = basis
        return Solution(value, point, self._reduced_costs, converged, basis)

    def _run(self, cutoff: float, enough: float) -> tuple[float, bool]:
        """A lower bound on the programme as it stands, and whether that is its optimum."""
        highs, status = self._highs, self._status
        for _ in range(2):
            stop = cutoff
            outcome = self._pivot(stop, _LONG_SOLVE if enough < cutoff else self._most_steps)
            if outcome == status.kIterationLimit and enough < cutoff:
                outcome = self._pivot(stop := enough, self._most_steps)
            if outcome in (status.kOptimal, status.kModelEmpty):
                return highs.getObjectiveValue() + self._offset, True
            if outcome == status.kObjectiveBound:
                return max(highs.getObjectiveValue() + self._offset, stop), False
            if outcome == status.kInfeasible:
                return math.inf, False
            highs.clearSolver()
            self._most_steps = np.iinfo(np.int32).max
            for option, value in _SAFER_OPTIONS.items():
                highs.setOptionValue(option, value)
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(outcome)}.")

    def _pivot(self, stop: float, most_steps: int) -> "highspy.HighsModelStatus":
        """Run the dual simplex method, whose value only rises, at most until it passes `stop`."""
        highs = self._highs
        if self._clock.expired or self.effort > self.most_effort:
            raise OutOfTimeError
        if self._clock.remaining < math.inf:
            highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.remaining)
        highs.setOptionValue("objective_bound", stop - self._offset)
        highs.setOptionValue("simplex_iteration_limit", most_steps)
        highs.run()
        outcome, info = highs.getModelStatus(), highs.getInfo()
        # After a failed run HiGHS returns an arbitrary count.
        steps = info.simplex_iteration_count if info.valid else 200
        size = 3 * (self._first_cut + len(self._last_active)) + len(self._live)
        pivot = Budget.estimate("pivot", size * (_DENSER if self._is_dense else 1))
        self.effort += Budget.estimate("solve", size) + steps * pivot
        if outcome == self._status.kTimeLimit:
            raise OutOfTimeError
        return outcome

    def _forget(self) -> None:
        stale = self._last_active < self._solves - _FORGET_AFTER // (2 if self._is_dense else 1)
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
