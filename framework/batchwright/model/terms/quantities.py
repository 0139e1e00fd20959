"""What a term plugin sees: the stages, products and steps of a plant, with quantities in place of figures.

A model lists every stage that could be built and has no unit counts, so one set of terms serves all the
structures that the built-in moves reach. That is what lets a bound cover them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from attrs import evolve, field, frozen

from batchwright.model.equations import fitting_batch
from batchwright.model.terms.expressions import Expression, Quantity
from batchwright.plant.plant import Plant
from batchwright.plant.product import Product, Step
from batchwright.plant.route import numbered
from batchwright.plant.stage import Kind, Stage
from batchwright.recipe.values import Recipe


class Place(NamedTuple):
    """Where a term belongs: the whole plant, a stage, a product, or one step of a product at a stage."""

    stage: str = ""
    product: str = ""
    position: int = -1


class Call(NamedTuple):
    """A plain function of arrays, and the expressions whose values it takes."""

    function: Callable[..., Any]
    arguments: tuple[Expression, ...]


class _Named:
    """An attribute that gives its owner's quantity of this name."""

    def __init__(self, name: str, doc: str) -> None:
        self._name, self.__doc__ = name, doc

    def __get__(self, owner: Any, _: object = None) -> Expression:
        return self if owner is None else Expression.of(Quantity(self._name, *owner.place))  # type: ignore[return-value]


@frozen
class StageQuantities:
    """A stage's equipment. `stage` is what the recipe says of it, without units."""

    stage: Stage

    count = _Named("count", "The number of its units, installed and new.")
    size = _Named("size", "The size of one unit.")
    price = _Named("price", "The purchase price of one unit: 0 if installed, or that of its expansion.")

    @property
    def name(self) -> str:
        return self.stage.name

    @property
    def place(self) -> Place:
        return Place(self.stage.name)


@frozen
class ProductQuantities:
    """A product's year. `product` is what the recipe says of it."""

    product: Product

    amount = _Named("amount", "What is made.")
    made = _Named("made", "1 if any is made, and otherwise 0.")
    hours = _Named("hours", "The time that its batches take, without changeovers.")
    demand = _Named("demand", "The recipe's demand, or a sample of it in a risk study.")
    shortfall_cost = _Named("shortfall_cost", "Likewise, the cost of a unit not made.")

    @property
    def stock(self) -> Expression:
        """What is held from one season for a later one, as a mean over the year."""
        return Expression.of(Quantity("stock", *self.place) if self.product.seasonal else 0.0)

    @property
    def name(self) -> str:
        return self.product.name

    @property
    def place(self) -> Place:
        return Place(product=self.product.name)


@frozen
class Use:
    """One `step` of a `product` at a `stage`, at a `position` in its route."""

    product: Product
    stage: Stage
    step: Step
    position: int
    _steps: Sequence[Step] = field(repr=False, eq=False)

    loads = _Named("loads", "The equal loads in which a batch is taken.")
    hold = _Named(
        "hold", "The longest that material waits at a batch step or in a tank, beyond its processing."
    )
    units = _Named("units", "The units in phase that share a batch.")
    groups = _Named("groups", "The groups that take batches in turn.")
    size = _Named("unit_size", "The size of one of those units.")
    capacity = _Named("capacity", "The size of a group: all its units together.")
    size_factor = _Named("size_factor", "The step's size factor, or a sample of it in a risk study.")
    batch_size = _Named("batch_size", "The batch: in a limit every one of a rotation, in a cost their mean.")
    mean_batch = _Named("mean_batch", "The mean batch of a rotation. At a tank, that which fills it.")
    next_batch = _Named("next_batch", "At a tank, the mean batch that is drawn from it.")
    batches = _Named("batches", "The number of batches.")
    cycle_time = _Named("cycle_time", "The time from one batch to the next.")

    @property
    def place(self) -> Place:
        return Place(self.stage.name, self.product.name, self.position)

    @property
    def key(self) -> str:
        """The step's address in the recipe, such as `products.A.route.reactor`."""
        if any(step.branches or step.other_stages for step in (self.step, *self._steps)):
            return f"products.{self.product.name}.{self.step.address}"
        task = (written := numbered(self._steps))[self.position]
        line = [other for other in written if other[2:] == task[2:]]
        is_alone = [other.step.stage for other in line].count(task.step.stage) == 1
        own = task.step.stage if is_alone else line.index(task)
        if task.joins is None:
            return f"products.{self.product.name}.route.{own}"
        return f"{evolve(self, position=task.joins).key}.fed_by.{task.side_route}.{own}"

    @property
    def amount(self) -> Expression:
        """What is made of the product."""
        return ProductQuantities(self.product).amount

    @property
    def fill(self) -> Expression:
        """At a batch stage, the share of each unit that a load fills."""
        full: Expression = fitting_batch(self.capacity, self.loads, self.size_factor)
        return self.batch_size / full

    @property
    def transfer_time(self) -> Expression:
        """At a semicontinuous stage, the time in which a batch passes its subtrain."""
        return Expression.of(Quantity("transfer_pace", *self.place)) * self.batch_size


class Model:
    """The quantities of a plant, for the `model_terms` hook."""

    place = Place()
    hours = _Named("plant_hours", "The time for which the plant runs, changeovers included.")
    horizon = _Named("horizon", "The recipe's horizon, or a sample of it in a risk study.")

    def __init__(self, plant: Plant, calls: list[Call]) -> None:
        self._plant, self._calls = plant, calls

    @property
    def recipe(self) -> Recipe:
        self._plant.recipe._added_stages.update(self._plant.stages)  # The plant may have been saved, or sent.
        return self._plant.recipe

    @property
    def resource_limits(self) -> Mapping[str, float]:
        """By resource, the most that may be in use at once. Terms are asked for anew for each size bought."""
        return self._plant.resource_limits

    @cached_property
    def stages(self) -> Mapping[str, StageQuantities]:
        """Every stage by name. The quantities of one that is not built count as nothing."""
        return {name: StageQuantities(stage.without_units()) for name, stage in self._plant.stages.items()}

    @cached_property
    def products(self) -> Mapping[str, ProductQuantities]:
        return {name: ProductQuantities(product) for name, product in self._plant.products.items()}

    @cached_property
    def _uses(self) -> Sequence[Use]:
        plant = self._plant
        uses = []
        for name, product in plant.products.items():
            written = plant.steps(name)
            for task in plant._possible_steps(name):
                uses.append(
                    Use(product, self.stages[task.step.stage].stage, task.step, task.position, written)
                )
        return uses

    def uses(self, kind: Kind | None = None) -> Iterator[Use]:
        """Every step of every product, or those at stages of one kind."""
        return (use for use in self._uses if kind in (None, use.stage.kind))

    def batch_uses(self) -> Iterator[Use]:
        return self.uses("batch")

    def apply(self, function: Callable[..., Any], *arguments: Expression | float) -> Expression:
        """A plain numpy function of expressions, for what powers cannot say. The solvers then step aside.

        It is called with one array for each argument, and must work element by element.
        """
        if not callable(function) or not arguments:
            raise TypeError("model.apply takes a function, and then the quantities to call it with")
        self._calls.append(Call(function, tuple(map(Expression.of, arguments))))
        return Expression.of(Quantity("call", position=len(self._calls) - 1))
