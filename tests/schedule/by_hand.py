"""Installed plants for cases worked by hand. A kilogram takes a litre everywhere."""

from batchwright import Plant, load
from tests.small import rated


def vessels(*sizes, **keys):
    return {"existing": [[size] for size in sizes], **keys}


def pump(rate):
    return {"kind": "semicontinuous", "existing": [[rate]]}


def tank(size, **keys):
    return {"kind": "storage", "existing": [[size]], **keys}


def step(stage, time=None, loads=1, **keys):
    """At a vessel, or without a time at a tank."""
    own = {} if time is None else {"time": time, "loads": {"min": loads, "max": loads}}
    return {"stage": stage, "size_factor": 1, **own, **keys}


def through(stage, **keys):
    return {"stage": stage, "duty_factor": 1, **keys}


def running(stages, products, ratios=(), **keys):
    """The design as the equations rate it. `products` may be one product's (demand, route)."""
    if isinstance(products, tuple):
        products = {"A": {"demand": products[0], "route": products[1]}}
    recipe = load({"horizon": 1000, "stages": stages, "products": products} | keys)
    return rated(Plant.from_recipe(recipe).with_batch_ratios(dict(ratios)))


def booked(schedule, stage, batch=0, product="A"):
    own = (b for b in schedule.bookings(product) if (b.stage, b.batch) == (stage, batch))
    return [(b.activity, round(b.start, 9), round(b.end, 9)) for b in sorted(own, key=lambda b: b.start)]
