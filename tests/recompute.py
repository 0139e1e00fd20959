"""A plain scalar recomputation of a result's JSON. It shares no equation with the evaluator."""

import math

import pytest

SLACK = 1 + 1e-6


def assert_sound(recipe, result):
    """The result keeps every limit of the recipe, and its costs and hours add up."""
    cost = sum(_stage_cost(recipe.stages[name], built) for name, built in result["stages"].items())
    assert result["equipment_cost"] == pytest.approx(cost, rel=1e-9, abs=1e-9)
    free = [
        n
        for n in result["stages"]
        if recipe.stages[n].kind == "storage" and recipe.stages[n].balance == "free"
    ]
    hours, lost = [0.0] * (len(free) + 1), 0.0
    for name, product in recipe.products.items():
        made = result["products"][name]["produced"]
        assert 0 <= made <= product.demand * SLACK
        if product.shortfall_cost is None:
            assert made == pytest.approx(product.demand)
        else:
            lost += product.shortfall_cost * (product.demand - made)
        if made:
            paces = _side_paces(recipe, result, product, free)
            hours = [
                spent + made * pace + product.changeover for spent, pace in zip(hours, paces, strict=True)
            ]
            assert result["products"][name]["hours"] == pytest.approx(made * max(paces), rel=1e-6)
    assert max(hours) <= recipe.horizon * SLACK
    assert result["spare_time"] == pytest.approx(recipe.horizon - max(hours), abs=1e-5 * recipe.horizon)
    _check_costs(recipe, result, lost, max(hours))
    if recipe.rules.max_tanks is not None:
        assert (
            sum(stage["kind"] == "storage" for stage in result["stages"].values()) <= recipe.rules.max_tanks
        )


def _check_costs(recipe, result, lost, hours):
    prices = {name: _stage_cost(recipe.stages[name], built) for name, built in result["stages"].items()}
    costs = {"shortfall": lost, "batch_cost": sum(_batch_costs(recipe, result, p) for p in recipe.products)}
    if economics := recipe.economics:
        capital = sum((recipe.stages[n].installation or economics.installation) * prices[n] for n in prices)
        rate, life = economics.interest, economics.life
        costs["capital_recovery"] = capital * (rate / (1 - (1 + rate) ** -life) if rate else 1 / life)
        costs["maintenance"] = capital * economics.maintenance
        costs["hourly_cost"] = hours * economics.hourly_cost
        assert result["economics"]["capital"] == pytest.approx(capital, rel=1e-9)
    else:
        costs["equipment"] = sum(prices.values())
    for name, cost in costs.items():
        assert result["costs"].get(name, 0) == pytest.approx(cost, rel=1e-9, abs=1e-6), name
    assert result["objective"] == pytest.approx(sum(costs.values()), rel=1e-9, abs=1e-6)


def _batch_costs(recipe, result, name):
    """Each unit of a group pays for each batch, and the groups take the batches in turn."""
    made, total, zone = result["products"][name], 0.0, 0
    for stage, step in _steps(recipe, result, recipe.products[name]) if made["produced"] else ():
        if law := step.batch_cost or stage.batch_cost:
            sizes = _sizes(result, stage.name)
            groups = result["stages"][stage.name]["groups"].get(name, [range(len(sizes))])
            paid = sum(law.fixed + law.factor * sizes[i] ** law.exponent for group in groups for i in group)
            total += made["produced"] / made["zones"][zone]["batch_size"] * paid / len(groups)
        zone += stage.kind == "storage"
    return total


def _stage_cost(stage, built):
    units = built["units"]
    assert sorted(u["size"] for u in units if u["existing"]) == sorted(s for g in stage.existing for s in g)
    assert stage.existing or len({unit["size"] for unit in units}) == 1
    cost = 0.0
    for unit in units:
        if unit["existing"] and "added" not in unit:
            continue
        offer, size = (stage.expansion, unit["added"]) if unit["existing"] else (stage.offer, unit["size"])
        assert offer.min_size <= size <= offer.max_size
        assert not offer.catalogue or size in offer.catalogue
        law = offer.cost
        cost += (
            offer.prices[offer.catalogue.index(size)]
            if offer.prices
            else law.fixed + law.factor * size**law.exponent
        )
    return cost


def _steps(recipe, result, product):
    """The steps that are taken, each with the stage that does it."""
    merges = {old: new for name in result["reuse"] for old, new in recipe.reuse[name].merge}
    for step in product.route:
        name = merges.get(step.stage, step.stage)
        stage, gate = recipe.stages[name], recipe.stages[step.stage].only_with
        if (gate and gate not in result["stages"]) or (stage.optional and name not in result["stages"]):
            continue
        yield stage, step


def _side_paces(recipe, result, product, free):
    zones, tanks = [[]], []
    for stage, step in _steps(recipe, result, product):
        if stage.kind == "storage":
            zones.append([])
            tanks.append((stage, step))
        else:
            zones[-1].append((stage, step))
    reported = result["products"][product.name]["zones"]
    runs = [_zone(recipe, result, product, *pair) for pair in zip(zones, reported, strict=True)]

    for (tank, step), up, down in zip(tanks, runs, runs[1:], strict=False):
        held = [up["largest"], down["largest"]]
        if tank.rule == "transfer_credit":
            held = [held[0] * (1 - up["out"]), held[1] * (1 - down["in"])]
        need = step.size_factor * (max(held) if tank.rule == "largest" else sum(held))
        assert need <= _sizes(result, tank.name)[0] * SLACK
        ratio = up["batch"] / down["batch"]
        assert max(ratio, 1 / ratio) <= (tank.max_batch_ratio or math.inf) * SLACK

    paces, side = [0.0] * (len(free) + 1), 0
    ends = [free.index(tank.name) + 1 if tank.name in free else None for tank, _ in tanks] + [len(paces)]
    slowest = 0.0
    for run, end in zip(runs, ends, strict=True):
        slowest = max(slowest, run["pace"])
        if end is not None:
            paces[side:end], side, slowest = [slowest] * (end - side), end, 0.0
    return paces


def _sizes(result, stage):
    return [unit["size"] + unit.get("added", 0) for unit in result["stages"][stage]["units"]]


def _zone(recipe, result, product, steps, reported):
    tasks, gaps = [], [0.0]
    for stage, step in steps:
        sizes = _sizes(result, stage.name)
        if stage.kind == "semicontinuous":
            assert len(sizes) <= stage.max_in_phase
            gaps[-1] = max(gaps[-1], step.duty_factor / sum(sizes))
            continue
        indexes = result["stages"][stage.name]["groups"][product.name]
        assert len(indexes) <= stage.max_out_of_phase and max(map(len, indexes)) <= stage.max_in_phase
        assert len({i for group in indexes for i in group}) == sum(map(len, indexes))
        tasks.append((stage, step, [[sizes[i] for i in group] for group in indexes]))
        gaps.append(0.0)

    turns = math.lcm(*(len(groups) for _, _, groups in tasks))
    paths = [
        min(
            product.max_batch,
            *(sum(groups[turn % len(groups)]) / step.size_factor for _, step, groups in tasks),
        )
        for turn in range(turns)
    ]
    batch = reported["batch_size"]
    assert product.min_batch / SLACK <= batch <= sum(paths) / turns * SLACK
    largest = batch * max(paths) * turns / sum(paths)
    rotates_beside_a_tank = (
        max(paths) > min(paths) * SLACK and len(result["products"][product.name]["zones"]) > 1
    )
    if rotates_beside_a_tank and any(stage.rule == "largest" for stage in recipe.stages.values()):
        largest = batch  # Such a tank trims the larger batches, so only the mean can be checked.
    transfers = [largest * gap for gap in gaps]

    clock, first, free_at = 0.0, {}, {}
    names = [stage.name for stage, _, _ in tasks]
    for k, (stage, step, groups) in enumerate(tasks):
        options = [recipe.reuse[name] for name in result["reuse"]]
        cleanings = [option.cleaning for option in options if stage.name in dict(option.merge).values()]
        cleaning = max([stage.cleaning, *cleanings]) if names.count(stage.name) > 1 else 0.0
        share = max(max(group) / sum(group) for group in groups)
        clock = max(clock, free_at.get(stage.name, 0.0))
        first.setdefault(stage.name, clock)
        clock += transfers[k] + step.time.fixed + step.time.factor * (largest * share) ** step.time.exponent
        free_at[stage.name] = clock + transfers[k + 1] + cleaning
    busy = {name: free_at[name] - first[name] for name in names}
    for option in result["reuse"]:
        busy |= {stage: time for name, stage, time in recipe.reuse[option].occupancy if name == product.name}

    cycle = max(*transfers, *(busy[stage.name] / len(groups) for stage, _, groups in tasks))
    assert cycle <= reported["cycle_time"] * SLACK
    assert rotates_beside_a_tank or cycle == pytest.approx(reported["cycle_time"], rel=1e-6)
    credits = {"in": transfers[0] / (busy[names[0]] or 1), "out": transfers[-1] / (busy[names[-1]] or 1)}
    return {"batch": batch, "largest": largest, "pace": reported["cycle_time"] / batch, **credits}
