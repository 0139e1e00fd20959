"""Saved designs: the result JSON, with the resolved recipe and the plant's structure beside it."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from types import UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import attrs

from batchwright.designing.plan import Plan
from batchwright.designing.reopening import rewritten_routes
from batchwright.designing.result import Result, files_read, plan_of, scenario_results, with_files, with_plan
from batchwright.designing.scenario_results import Chance, Nominal, Outcome, ScenarioResults
from batchwright.designing.suggested import Suggested
from batchwright.designing.warnings import with_ending
from batchwright.foundation.errors import InputError
from batchwright.foundation.files import write_atomically
from batchwright.foundation.json_format import FORMAT, is_saved_design
from batchwright.foundation.outputs import check_outputs
from batchwright.model.terms.recorded import recorded
from batchwright.model.terms.sources import collected, sources_of, with_recorded
from batchwright.model.years import Year, capital_charged, futures_in, with_capital, years_of
from batchwright.plant.graph import ProcessGraph
from batchwright.plant.plant import Plant
from batchwright.plant.product import Step
from batchwright.plant.seasons import Shares
from batchwright.plant.sequence import Turn
from batchwright.plant.stage import Groups, Stage, Unit
from batchwright.rating.design import Design, Sizing
from batchwright.rating.evaluator import Evaluator
from batchwright.recipe.reader import load
from batchwright.recipe.values import Recipe

_WHOLE_BATCHES = ("finish", "finish_before", "objective_before", "added_cost")
_Turns = list[tuple[str, tuple[float, ...], tuple[int, ...]]]


def save_design(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result so that `load_design` can rebuild it without the recipe's file or any plugin.

    It may replace a saved design, even the one that it came from, but no other file that it was read from.
    """
    check_outputs([path], () if is_saved_design(path) else files_read(result))
    document = {
        **result.to_dict(),
        "recipe": result.recipe.document,
        "iterations": result.design.iterations,
        **_unlisted(result.design),
        **({"suggested": result.suggested.to_dict()} if result.suggested else {}),
    }
    if plan := plan_of(result):
        document["by_year"] = {own.year.year: list(map(_outcome, own.results.outcomes)) for own in plan.years}
    elif scenarios := scenario_results(result):
        document["by_scenario"] = {own.name: _unlisted(own.design) for own in scenarios.outcomes}
    write_atomically(path, json.dumps(document, indent=1, allow_nan=False, ensure_ascii=False) + "\n")


def load_design(path: str | os.PathLike[str]) -> Result:
    """Read a saved design and rate it afresh. Raises `InputError` if the file and the rating disagree."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the design: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a saved design, as it is not JSON: {error}.") from error
    if not isinstance(document, dict) or not isinstance(document.get("recipe"), dict):
        raise InputError(
            f"{path}: not a saved design. Save one with `batchwright design RECIPE --output FILE`."
        )
    if document.get("format") != FORMAT:
        raise InputError(f"{path}: format {document.get('format')} is not known here. Upgrade Batchwright.")
    try:
        return with_files(_result(document), [Path(path).absolute()])
    except InputError as error:
        raise InputError(f"{path}: the recipe saved in this design cannot be read:\n{error}") from error
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"the entry {error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: the saved design is damaged: {cause}.") from error


def _unlisted(design: Design) -> dict[str, Any]:
    """What the result JSON leaves out: the structure, and the terms of plugins that may be gone later."""
    rated = list(zip(design.evaluator.terms.costs, design.rating.costs[0].tolist(), strict=True))
    outside = sorted(sources_of(design.plant.recipe).outside)
    terms = {plugin: recorded(plugin, collected(design.plant), rated) for plugin in outside}
    return {"structure": _structure(design.plant), "terms": terms}


def _outcome(outcome: Outcome) -> dict[str, Any]:
    """One year in one scenario, with the capital that it is charged for beyond its own units."""
    economics = outcome.design.plant.recipe.economics
    extra = capital_charged(economics)[1] if economics else 0.0
    return {**outcome.to_dict(), **_unlisted(outcome.design), "extra_capital": extra}


def _structure(plant: Plant) -> dict[str, Any]:
    """The choices that the result JSON leaves out, and the stages and routes that a move has changed."""
    recipe = plant.recipe
    bare = {name: stage.without_units() for name, stage in plant.stages.items()}
    return {
        "stages": list(plant.stages),
        "tanks": sorted(plant.tanks),
        "placed": sorted(plant.placed),
        "dropped": sorted(plant.dropped),
        "order": plant.order,
        "delay": plant.delay,
        "step_choices": sorted(plant._step_choices),
        **({"production": dict(sorted(plant._production))} if plant._production else {}),
        **({"ways": sorted(plant._ways)} if plant._ways else {}),
        **({"resources": dict(sorted(plant._supplies))} if plant._supplies else {}),
        **({"turns": plant._turns} if plant._turns else {}),
        "groups": {s.name: s.groups for s in plant.built},
        "product_groups": {s.name: dict(s.product_groups) for s in plant.built if s.product_groups},
        "changed_stages": {name: attrs.asdict(s) for name, s in bare.items() if s != recipe.stages.get(name)},
        "changed_routes": {
            name: [attrs.asdict(step) for step in plant.steps(name)] for name in rewritten_routes(plant)
        },
    }


def _design(recipe: Recipe, document: dict[str, Any]) -> Design:
    plant = _plant(with_recorded(recipe, document.get("terms", {})), document)
    if problem := plant.problem():
        raise ValueError(problem)
    evaluator = Evaluator(plant)
    units = (document["stages"][v.stage]["units"][v.units[0]] for v in evaluator.variables)
    sizes = [float(unit.get("added", unit["size"])) for unit in units]
    products = document["products"]
    batches = [
        float(zone["batch_size"]) for p in evaluator.layout.products for zone in products[p.name]["zones"]
    ]
    if not all(0 < value < 1e300 for value in (*sizes, *batches)):
        raise ValueError("a size or a batch is not a positive number")
    amounts = [products[name]["produced"] for name in plant.products]
    iterations = tuple(
        (float(objective), float(spare)) for objective, spare in document.get("iterations", ())
    )
    if document.get("whole_batches") or plant.delay or plant.recipe.campaigns.whole_batches:
        design = Design._as_run(evaluator, sizes, batches, amounts, iterations)
        # The delay was saved as what the simulation adds to the equations, and theirs differ by release.
        missed = design.spare_time - float(document["spare_time"])
        if (
            evaluator.layout.crossings
            and abs(missed) > 1e-9 * recipe.horizon
            and not _is_recounted(design, document)
        ):
            evaluator = Evaluator(attrs.evolve(plant, delay=plant.delay + missed))
            design = Design._as_run(evaluator, sizes, batches, amounts, iterations)
    else:
        design = Design.rated(evaluator, Sizing(sizes, batches, amounts, iterations))
    if _is_recounted(design, document):
        return design
    status = document["status"]
    if status not in ("optimal", "feasible", "infeasible") or (
        status != "infeasible" and not design.feasible
    ):
        raise ValueError(f"its status is {status}, but its plant does not rate so")
    if not abs(design.objective - document["objective"]) <= 1e-6 * abs(design.objective) + 1e-9:
        raise ValueError(
            f"its plant costs {design.objective:,.2f}, not the {document['objective']:,.2f} recorded"
        )
    return design


def _is_recounted(design: Design, document: dict[str, Any]) -> bool:
    """Whether its whole batches are now counted otherwise, or shared out for a least one beside a tank."""
    pairs = [
        pair
        for name, campaign in design.campaigns.items()
        if campaign.produced and design.plant.recipe.campaigns.whole_batches
        for pair in zip(campaign.zones, document["products"][name]["zones"], strict=True)
    ]
    if not all(math.isclose(zone.batch_size, saved["batch_size"], rel_tol=1e-6) for zone, saved in pairs):
        return bool(design.evaluator.layout.crossings) and any(zone.least_batch for zone, _ in pairs)
    return any(zone.batches != saved["batches"] for zone, saved in pairs)


def _scenarios(recipe: Recipe, document: dict[str, Any]) -> ScenarioResults:
    saved, outcomes = document["design_for"], []
    for future in (own for own in recipe.design_for.scenarios if own.name in saved["scenarios"]):
        own = saved["scenarios"][future.name]
        design = _design(future.recipe, {**document, **own, **document["by_scenario"][future.name]})
        outcomes.append(Outcome(future.name, future.weight, design, own["finish"]))
    nominal = saved["nominal"] and Nominal(*(saved["nominal"][key] for key in attrs.fields_dict(Nominal)))
    return ScenarioResults(recipe, tuple(outcomes), nominal)


def _plan(recipe: Recipe, document: dict[str, Any]) -> Plan:
    def outcomes(year: Year) -> Iterator[Outcome]:
        stages = document["years"][str(year.year)]["stages"]
        for future, own in zip(futures_in(recipe, year), document["by_year"][str(year.year)], strict=True):
            charged = with_capital(future.recipe, extra=float(own["extra_capital"]))
            design = _design(charged, {**document, **own, "stages": stages})
            yield Outcome(future.name, future.weight, design, own["finish"])

    return Plan.of(recipe, [list(outcomes(year)) for year in years_of(recipe)])


def _result(document: dict[str, Any]) -> Result:
    recipe = load(document["recipe"])
    plan = _plan(recipe, document) if years_of(recipe) else None
    scenarios = _scenarios(recipe, document) if recipe.design_for.scenarios and not plan else None
    shown = plan.shown if plan else scenarios.leading if scenarios else None
    design = shown.design if shown else _design(recipe, document)
    chance = None if shown else _read(Chance | None, document.get("design_for"))
    if whole_batches := document.get("whole_batches"):
        whole_batches = {key: float(whole_batches[key]) for key in _WHOLE_BATCHES}
    kept = ("lower_bound", "seconds", "cut_short", "start_objective", "moves", "moves_that_paid")
    fields = {key: document[key] for key in (*kept, "binding_limits", "warnings")}
    fields["longest_gaps"] = {name: float(gap) for name, gap in document.get("longest_gaps", {}).items()}
    fields["suggested"] = _read(Suggested | None, document.get("suggested"))
    result = Result(
        design, document["status"], whole_batches=whole_batches, scenarios=scenarios, chance=chance, **fields
    )
    result = with_plan(result, plan) if plan else result
    if not recipe.campaigns.spread and document.get("campaign_order") not in (None, result.campaign_order):
        # It was saved when every sequence alternated.
        return _result({**document, "recipe": load(recipe, {"campaigns.spread": "alternating"}).document})
    finish = document.get("finish")
    if _is_recounted(design, document):
        status: Literal["feasible", "infeasible"] = "feasible" if design.feasible else "infeasible"
        note = "This design runs other sizes or other numbers of batches than were saved. Design it again."
        result, finish = attrs.evolve(result, status=status, warnings=[*result.warnings, note]), None
    return with_ending(result) if finish is None else attrs.evolve(result, finish=float(finish))


def _plant(recipe: Recipe, document: dict[str, Any]) -> Plant:
    structure = document["structure"]
    stages = []
    for name in structure["stages"]:
        changed = structure["changed_stages"].get(name)
        stage = _read(Stage, changed).without_units() if changed else recipe.stages[name]
        if name in structure["groups"]:
            saved = document["stages"][name]["units"]
            units = tuple(Unit(unit["size"] if unit["existing"] else None, "added" in unit) for unit in saved)
            if not stage.existing and len({unit["size"] for unit in saved}) > 1:
                raise ValueError(f"the new units of {name} differ in size")
            stage = attrs.evolve(stage, units=units, groups=_read(Groups, structure["groups"][name]))
            own = structure["product_groups"].get(name, {})
            stage = stage.with_product_groups({product: _read(Groups, own[product]) for product in own})
        stages.append(stage)
    routes = {name: product.route for name, product in recipe.products.items()}
    for name, steps in structure["changed_routes"].items():
        routes[name] = _read(tuple[Step, ...], steps)
    return Plant(
        recipe,
        ProcessGraph.of(structure["stages"], routes),
        tuple(stages),
        frozenset(structure["tanks"]),
        frozenset(document["reuse"]),
        frozenset(structure["dropped"]),
        step_choices=_read(frozenset[tuple[str, int, float]], structure.get("step_choices", ())),
        delay=float(structure.get("delay", 0.0)),
        placed=_read(frozenset[tuple[str, int]], structure.get("placed", ())),
        production=_read(frozenset[tuple[str, Shares]], structure.get("production", {}).items()),
        ways=_read(frozenset[tuple[str, str, int]], structure.get("ways", ())),
        turns=tuple(Turn(*own) for own in _read(_Turns, structure.get("turns", ()))),
        supplies=_read(frozenset[tuple[str, float]], structure.get("resources", {}).items()),
    ).with_order(structure.get("order", ()))


def _read(kind: Any, saved: Any) -> Any:
    """A value of this type, from its JSON. Fields that an earlier release lacked get their defaults."""
    container, inner = get_origin(kind), get_args(kind)
    if container is UnionType:
        return None if saved is None else _read(inner[0], saved)
    if attrs.has(kind):
        hints = get_type_hints(kind)
        return kind(**{key: _read(hints.get(key), own) for key, own in saved.items()})
    if container is tuple and ... not in inner:
        return tuple(_read(*pair) for pair in zip(inner, saved, strict=True))
    if container in (tuple, list, frozenset):
        return container(_read(inner[0], own) for own in saved)
    return kind(saved) if kind in (str, float, int, bool) else saved
