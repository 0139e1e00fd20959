"""A base recipe for tests to vary, and designs with sizes given by hand."""

import batchwright
from batchwright import Design, Evaluator, Plant, Sizing


def vessel(low=100, high=10_000, **more):
    return {"size": {"min": low, "max": high}, "cost": {"factor": 100, "exponent": 0.6}, **more}


def task(stage, size_factor, time):
    return {"stage": stage, "size_factor": size_factor, "time": time}


def recipe(stages=None, route=None, demand=100_000, product=(), **more):
    """By default one vessel whose best size is 2 L/kg × 100,000 kg × 5 h ÷ 1,000 h = 1,000 L."""
    made = {"demand": demand, "route": route or [task("reactor", 2, 5)], **dict(product)}
    stages = stages or {"reactor": vessel()}
    return batchwright.load({"horizon": 1000, "stages": stages, "products": {"A": made}, **more})


def rated(plant, **sizes):
    """The design with these sizes by stage."""
    evaluator = Evaluator(plant if isinstance(plant, Plant) else Plant.from_recipe(plant))
    return Design.rated(evaluator, Sizing([sizes[variable.stage] for variable in evaluator.variables]))
