"""Two ways to estimate a design's chance of making all demand, and the *critical cases* that stand for it.

Such a case is a future without weight, whose whole demand must fit. Near the design that it was made from,
fitting it is the same as having the chance. So the ordinary sizers and searches can work towards a chance.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from attrs import evolve

from batchwright.designing.futures.samples import (
    BLOCK,
    FixedPlant,
    Samples,
    drawn,
    least_of,
    mean_of,
    rate_samples,
)
from batchwright.model.terms.sources import collected
from batchwright.model.terms.structure import AMOUNTS
from batchwright.plant.needs import with_demands
from batchwright.plant.plant import Plant
from batchwright.plant.product import Product, Step
from batchwright.plant.route import Task, growth_of_factors, numbered, with_steps
from batchwright.plant.stage import Stage
from batchwright.rating.arrays import InputPath
from batchwright.rating.budget import work
from batchwright.rating.design import Design
from batchwright.rating.packing import Floats, Indexes
from batchwright.recipe.values import Future, Recipe
from batchwright.search.bound import PROOF_GAP

_BAND = 0.03
"""The share of a pattern's samples, nearest to failing, from which its case is made."""
_FEWEST_IN_A_BAND = 30
_PASSES = 5
"""Arrays that a rating fills for each step of a route."""
_MOST_PATTERNS = 8
_RARE = 0.05
"""A pattern of failed units gets no case if it is rarer than this share of the risk that is accepted."""
_STEPS_IN_CASES, _MOST_COPIES = 500, 12
"""Steps of routes in all copies of the products, which keep a convex step to about a tenth of a second."""


class CriticalCase(NamedTuple):
    """A future, and the `plant` that runs it. The present design takes `load` times its horizon for it; with
    None, its horizon is right as it is."""

    future: Future
    plant: Plant
    load: float | None = None


class Estimate(NamedTuple):
    """A design's `chance`; and its `load`, the share of the horizon that it needs with the confidence
    asked."""

    design: Design
    chance: float
    load: float
    cases: Sequence[CriticalCase]

    @property
    def meets(self) -> bool:
        return self.design.feasible and self.load <= 1

    @property
    def merit(self) -> tuple[float, float]:
        """Least for the cheapest that has the chance, or else for the likeliest."""
        return -math.inf if self.meets else -self.chance, self.design.objective


def better(*estimates: Estimate) -> Estimate:
    return min(estimates, key=lambda own: own.merit)


def cells_of(recipe: Recipe) -> int:
    """The work of rating one sample, in steps of routes. Timing whole batches passes each some four times."""
    steps = sum(len(numbered(product.route)) for product in recipe.products.values())
    return steps * (4 if recipe.campaigns.whole_batches else 1)


def is_normal(recipe: Recipe) -> bool:
    """Whether the time needed is a sum of normal demands times paces, so that its quantile is convex in
    them."""
    limits = collected(Plant.from_recipe(recipe)).limits
    return (
        (recipe.design_for.confidence or 0) >= 0.5
        and all(entry.distribution == "normal" and entry.path[-1] == "demand" for entry in recipe.uncertainty)
        and all(stage.availability == 1 and stage.balance != "free" for stage in recipe.stages.values())
        and _times_add_up(recipe)
        and not any(q.name in AMOUNTS for limit in limits for part in limit.parts for q, _ in part.powers)
    )


def _times_add_up(recipe: Recipe) -> bool:
    """Whether each part of the demand takes its own time, in proportion to its amount."""
    campaigns = recipe.campaigns
    return not (campaigns.whole_batches or campaigns.side_by_side or campaigns.mixed or recipe._has_needs)


class NormalEstimator:
    """`Σ μ·e + z·√Σ(σ·e)²` is the most time that any demands within z deviations of their means could take.

    A case is the worst of those for one design. Every plant with the chance fits it, so cases are kept.
    """

    is_exact, effort = True, 0.0

    def __init__(self, recipe: Recipe, confidence: float) -> None:
        self._recipe, self.confidence, self._z = recipe, confidence, NormalDist().inv_cdf(confidence)
        self._kept: list[Floats] = []
        given = {entry.path[1]: entry.parameters for entry in recipe.uncertainty}
        self._mean, self._spread = np.array(
            [given.get(n, (p.demand, 0.0)) for n, p in recipe.products.items()]
        ).T

    def estimate(self, design: Design) -> Estimate:
        fixed, horizon = FixedPlant.of(design), self._recipe.horizon
        paths: list[InputPath] = [("products", name, "demand") for name in self._recipe.products]
        # At the means, and with a deviation more of each product in turn.
        demands = (
            np.vstack([self._mean, self._mean + np.diag(self._spread)]).T + 1e-12 * self._spread[:, None]
        )
        samples = Samples(len(paths) + 1, dict(zip(paths, demands, strict=True)), {}, ())
        found = rate_samples(fixed, samples, with_amounts=False)
        spare, is_stopped = found.outcome.spare, bool(found.halted.any() or not found.outcome.keeps_limits[0])
        rises = np.where(is_stopped, self._spread > 0, np.maximum(spare[0] - spare[1:], 0.0))
        deviation = max(float(np.linalg.norm(rises)), 1e-12 * horizon)
        # Cases are held as deviations by product. Of the old ones, those stay that press this design most.
        most = max((old @ rises for old in self._kept), default=0.0)
        self._kept = [old for old in self._kept if old @ rises >= most - PROOF_GAP / 10 * horizon]
        self._kept.append(self._z * rises / deviation)
        cases = []
        for number, own in enumerate(self._kept, start=1):
            worst = dict(zip(paths, (self._mean + own * self._spread).tolist(), strict=True))
            future = _future_of(f"high demand {number}", self._recipe, [worst])
            cases.append(CriticalCase(future, design.plant))
        if is_stopped:
            return Estimate(design, 0.0, math.inf, cases)
        load = 1 + (self._z * deviation - float(spare[0])) / horizon
        return Estimate(design, NormalDist().cdf(float(spare[0]) / deviation), load, cases)


class SampleEstimator:
    """Rates a design on so many samples. Each pattern of failed units has a case of its own, made of the
    samples that only just fit: the quantile's slope in any size is the mean slope of those."""

    is_exact = False

    def __init__(self, recipe: Recipe, confidence: float, seed: int, count: int) -> None:
        self._recipe, self.confidence, self._seed, self.count = recipe, confidence, seed, count
        self.effort = 0.0

    def _loads(self, design: Design) -> tuple[Floats, Samples]:
        """By sample, the share of the horizon needed, or infinity where a product cannot run."""
        fixed, blocks, loads = FixedPlant.of(design), [], []
        # In blocks, since many units that may fail take much memory for each sample.
        for block, first in enumerate(range(0, self.count, BLOCK)):
            blocks.append(drawn(fixed.plant, self._seed, block, min(BLOCK, self.count - first)))
            found = rate_samples(fixed, blocks[-1], with_amounts=False)
            self.effort += found.effort * self._recipe._is_scheduled
            runs = ~found.halted.any(axis=0) & found.outcome.keeps_limits
            loads.append(np.where(runs, 1 - found.outcome.spare / found.horizon, np.inf))
        layout = design.evaluator.layout
        cells = cells_of(self._recipe) * layout.rotation * self.count * (1 + 2 * bool(layout.crossings))
        self.effort += work(_PASSES * cells)
        vary = {path: np.concatenate([own.vary[path] for own in blocks]) for path in blocks[0].vary}
        working = {name: np.hstack([own.working[name] for own in blocks]) for name in blocks[0].working}
        return np.concatenate(loads), Samples(self.count, vary, working, ())

    def estimate(self, design: Design) -> Estimate:
        loads, samples = self._loads(design)
        order = np.argsort(loads, kind="stable")[: math.ceil(self.confidence * self.count)]
        load, chance = float(loads[order[-1]]), float(np.mean(loads <= 1 + 1e-9))
        running = order[np.isfinite(loads[order])]
        return Estimate(design, chance, load, self._cases(design, samples, loads, running))

    def _cases(self, design: Design, samples: Samples, loads: Floats, order: Indexes) -> list[CriticalCase]:
        """From the samples that must fit and can run, in this `order` of rising load."""
        if not order.size:
            means = {entry.path: mean_of(entry) for entry in self._recipe.uncertainty}
            return [CriticalCase(_future_of("mean", self._recipe, [means]), design.plant)]
        failed = np.array([(~working[:, order]).sum(axis=0) for working in samples.working.values()])
        _, pattern, counts = np.unique(
            failed.reshape(-1, len(order)), axis=1, return_inverse=True, return_counts=True
        )
        likeliest = np.argsort(-counts, kind="stable")[:_MOST_PATTERNS].tolist()
        likely = likeliest[:1] + [
            at for at in likeliest[1:] if counts[at] >= _RARE * (self.count - len(order))
        ]
        copies = _STEPS_IN_CASES // (len(design.evaluator.layout.visits) * len(likely))
        cases = []
        for number, at in enumerate(likely, start=1):
            own = order[pattern.ravel() == at]
            band = own[-max(int(_BAND * len(own)), _FEWEST_IN_A_BAND) :]
            future = _future_of(f"hard case {number}", self._recipe, self._typical(samples, band, copies))
            working = {name: up[:, own[-1]].tolist() for name, up in samples.working.items()}
            cases.append(CriticalCase(future, _without_failed(design.plant, working), float(loads[own[-1]])))
        return cases

    def _typical(self, samples: Samples, band: Indexes, copies: int) -> list[dict[InputPath, float]]:
        """The band's mean; or, where steps vary, pairs of its samples and their mirror images about that.

        In the mean alone the same stages always limit, which leaves some plants 0.3% dearer.
        """
        entries = list(zip(self._recipe.uncertainty, samples.vary.values(), strict=True))
        means = {entry.path: float(values[band].mean()) for entry, values in entries}
        pairs = min(copies, _MOST_COPIES) // 2
        # A copy makes only a part of the demand, which would be another campaign wherever those are timed.
        if not pairs or not _times_add_up(self._recipe) or not any("route" in path for path in means):
            return [means]
        return [
            {
                entry.path: max(
                    means[entry.path] + way * (float(values[at]) - means[entry.path]), least_of(entry)
                )
                for entry, values in entries
            }
            for at in band[-pairs:].tolist()
            for way in (1, -1)
        ]


Estimator = NormalEstimator | SampleEstimator


def _without_failed(plant: Plant, working: Mapping[str, Sequence[bool]]) -> Plant:
    """Every product leaves the failed units idle."""

    def survivors(stage: Stage) -> Stage:
        def left(product: str) -> tuple[tuple[int, ...], ...]:
            groupings = (stage.groups_for(product), stage.groups)
            ways = (
                tuple(filter(None, (tuple(i for i in g if working[stage.name][i]) for g in own)))
                for own in groupings
            )
            return next(filter(None, ways), stage.groups)

        return stage.with_product_groups({product: left(product) for product in plant.users(stage.name)})

    return plant.replace(*(survivors(plant.stages[name]) for name, up in working.items() if not all(up)))


def _future_of(name: str, recipe: Recipe, inputs: Sequence[Mapping[InputPath, float]]) -> Future:
    """The future that must make an equal part of the demand under each set of inputs."""
    products, origins = {}, {}
    for number, values in enumerate(inputs, start=1):
        for origin, product in recipe.products.items():
            copy = _with_inputs(
                product, {path[2:]: x for path, x in values.items() if path[1:2] == (origin,)}
            )
            if len(inputs) > 1:
                demand, changeover = copy.demand / len(inputs), copy.changeover / len(inputs)
                copy = evolve(
                    copy, name=f"{origin} #{number}", demand=demand, changeover=changeover, changeovers=()
                )
            products[copy.name], origins[copy.name] = copy, origin
    return Future(name, 0.0, evolve(recipe, products=with_demands(products, {}), uncertainty=()), origins)


def _with_inputs(product: Product, values: Mapping[InputPath, float]) -> Product:
    """The product with these values, by their paths within it. All of it must be made."""
    yields = {int(path[1]): value for path, value in values.items() if path[-1:] == ("yield",)}
    growth = growth_of_factors(product.route, yields)

    def sampled(task: Task) -> Step:
        def value(today: float, *keys: str) -> float:
            return values.get(("route", task.position, *keys), today)

        step, time = task.step, task.step.time
        return evolve(
            step,
            step_yield=yields.get(task.position, step.step_yield),
            size_factor=value(step.size_factor, "size_factor") * growth[task.position],
            duty_factor=value(step.duty_factor, "duty_factor") * growth[task.position],
            time=evolve(
                time,
                fixed=value(value(time.fixed, "time"), "time", "fixed"),
                factor=value(time.factor, "time", "factor"),
            ),
        )

    return evolve(
        product,
        route=with_steps(product.route, sampled),
        demand=values.get(("demand",), product.own_demand),
        consumed=0.0,
        changeover=values.get(("changeover",), product.changeover),
        shortfall_cost=None,
    )
