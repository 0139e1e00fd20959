"""Random keys of equipment and campaigns, added to a recipe from `tests.plants`."""


def add_equipment(recipe, rng):
    """Fills, turnarounds, loads, side routes, longest transfers, whole ratios and holds."""
    stages = recipe["stages"]
    vessels = [name for name, stage in stages.items() if "kind" not in stage]
    reused = {
        name
        for option in recipe.get("reuse", {}).values()
        for pair in option["merge"].items()
        for name in pair
    }
    # A stage that two lines share must not have a tank between its tasks.
    has_tanks = any(stage.get("kind") == "storage" for stage in stages.values())
    for stage in stages.values():
        if stage.get("kind") == "storage" and stage.get("balance") != "free":
            _maybe(rng, stage, 0.5, whole_ratio=True)
            _maybe(rng, stage, 0.4, max_hold=_draw(rng, 2, 40))
        elif "kind" not in stage:
            _maybe(rng, stage, 0.4, turnaround=_draw(rng, 0.2, 3))
            _maybe(rng, stage, 0.25, min_fill=_draw(rng, 0.03, 0.15))
    for product in recipe["products"].values():
        product["demand"] = round(product["demand"] * 0.5, -1)
        route = product["route"]
        for step in route:
            if "duty_factor" in step:
                _maybe(rng, step, 0.25, max_time=_draw(rng, 1, 6))
        in_loads = False
        for step in (step for step in route if "time" in step):
            in_loads = not in_loads and step["stage"] not in reused and rng.random() < 0.35
            _vary(rng, step, in_loads)
            if rng.random() < 0.3:
                shared = [step["stage"]] * (not in_loads) if has_tanks else vessels
                _add_side_routes(rng, stages, step, [name for name in shared if rng.random() < 0.3])


def _vary(rng, step, in_loads):
    if in_loads:
        step["loads"] = rng.choice([2, 4, {"min": 2, "max": 3}, {"min": 3, "max": 3}])
    _maybe(rng, step, 0.15, turnaround=_draw(rng, 0, 2))
    _maybe(rng, step, 0.1, min_fill=_draw(rng, 0, 0.2))
    _maybe(rng, step, 0.12, max_hold=rng.choice([0, _draw(rng, 10, 80), _draw(rng, 10, 80)]))


def _add_side_routes(rng, stages, fed, shared, depth=0):
    """One or two, of vessels and pumps of their own, or of the `shared` stages. They may nest."""
    has_pumps = any(stage.get("kind") == "semicontinuous" for stage in stages.values())
    fed["fed_by"] = {}
    for number in range(rng.choice([1, 1, 2])):
        route, name = [], f"{fed['stage']}_{'sub' if depth else 'side'}{number}"
        for at in range(rng.choice([1, 1, 2])):
            own = f"{name}_{at}"
            if shared and "loads" not in fed and rng.random() < 0.6:
                own = rng.choice(shared)
            else:
                vessel = {"cost": {"factor": _draw(rng, 150, 500), "exponent": 0.6}}
                stages.setdefault(own, vessel | {"size": {"min": 50, "max": 4000}})
                _maybe(rng, stages[own], 0.2, cleaning=_draw(rng, 0, 2))
            time = _draw(rng, 0.5, 12)
            grows = {"fixed": time, "factor": _draw(rng, 0.02, 0.2), "exponent": 0.4}
            step = {"stage": own, "size_factor": _draw(rng, 0.3, 3), "time": rng.choice([time, time, grows])}
            _vary(rng, step, not at and "loads" not in fed and own not in shared and rng.random() < 0.2)
            if depth == 0 and rng.random() < 0.15:
                _add_side_routes(rng, stages, step, shared, depth + 1)
            route.append(step)
            if has_pumps and rng.random() < 0.5:
                pump = {"kind": "semicontinuous", "size": {"min": 100, "max": 5000}}
                stages.setdefault(f"{name}_pump{at}", pump | {"cost": {"factor": 200, "exponent": 0.4}})
                route.append({"stage": f"{name}_pump{at}", "duty_factor": _draw(rng, 0.3, 3)})
        fed["fed_by"][f"feed{number}"] = route


def add_campaigns(recipe, rng):
    """Whole batches, with overlap, orders, several campaigns, and some products of only a few batches."""
    is_free = any(stage.get("balance") == "free" for stage in recipe["stages"].values())
    recipe["campaigns"] = {"whole_batches": True, "overlap": not is_free and rng.random() < 0.6}
    _maybe(rng, recipe["campaigns"], 0.3, order="best")
    for name, product in recipe["products"].items():
        product["demand"] = rng.choice([product["demand"] * 0.7] * 2 + [_draw(rng, 100, 1500)])
        _maybe(rng, product, 0.3, campaigns=rng.randint(2, 3))
        _maybe(rng, product, 0.7, changeover=_draw(rng, 0, 30))
        others = [other for other in recipe["products"] if other != name and rng.random() < 0.3]
        if others:
            after = {other: _draw(rng, 0, 100) for other in others}
            product["changeover"] = {"default": product.get("changeover", 0), "after": after}


def _draw(rng, low, high):
    return round(rng.uniform(low, high), 2)


def _maybe(rng, mapping, chance, **keys):
    if rng.random() < chance:
        mapping.update(keys)
