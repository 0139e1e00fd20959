"""A plain model of a multipurpose plant for SCIP, with big-M rows. It shares nothing with the product.

It covers vessels in ranges of sizes with fixed times, in fractions of a batch, side by side.
"""

import itertools
import math
import time

from tests.multipurpose.plants import amounts, ways

BIG = 12.0


def solve(data, time_limit=60):
    """The objective, the bound and the processor seconds."""
    from pyscipopt import Model, exp, quicksum

    model, horizon, products = Model(), data["horizon"], data["products"]
    model.hideOutput()

    def one_of(count):
        picks = [model.addVar(vtype="B") for _ in range(count)]
        model.addCons(quicksum(picks) == 1)
        return picks

    def log_count(most):
        return quicksum(math.log(at + 1) * pick for at, pick in enumerate(one_of(most)))

    size, units, groups, built, costs = {}, {}, {}, {}, []
    for name, stage in data["stages"].items():
        law, limits = stage["cost"], data["parallel"]
        size[name] = model.addVar(lb=math.log(stage["size"]["min"]), ub=math.log(stage["size"]["max"]))
        units[name], groups[name] = log_count(limits["in_phase"]), log_count(limits["out_of_phase"])
        built[name], count = model.addVar(vtype="B"), units[name] + groups[name]
        price = law["fixed"] * exp(count) + law["factor"] * exp(count + law["exponent"] * size[name])
        least = law["fixed"] + law["factor"] * stage["size"]["min"] ** law["exponent"]
        costs.append(model.addVar())
        model.addCons(1e-4 * (price - least * (1 - built[name])) <= costs[-1])
    start, end, uses = {}, {}, {}
    for name, amount in amounts(products).items():
        batch, cycle = model.addVar(lb=0, ub=BIG), model.addVar(lb=-3, ub=5)
        routes = ways(products[name]["route"])
        uses[name] = {}
        for route, pick in zip(routes, one_of(len(routes)), strict=True):
            for stage in {step["stage"] for step in route}:
                own = [at for at, step in enumerate(route) if step["stage"] == stage]
                held = sum(step["time"] for step in route[own[0] : own[-1] + 1])
                room = max(route[at]["size_factor"] for at in own)
                model.addCons(batch + math.log(room) <= size[stage] + units[stage] + BIG * (1 - pick))
                model.addCons(math.log(held) - groups[stage] <= cycle + BIG * (1 - pick))
                uses[name][stage] = uses[name].get(stage, 0) + pick
        for stage, used in uses[name].items():
            model.addCons(used <= built[stage])
        start[name], end[name] = model.addVar(lb=products[name]["changeover"] / horizon), model.addVar(ub=1)
        model.addCons(start[name] + amount / horizon * exp(cycle - batch) <= end[name])
    for name, product in products.items():
        for needed in product.get("needs", ()):
            model.addCons(end[needed] <= start[name])
    for pair in itertools.combinations(products, 2):
        shared = sorted(uses[pair[0]].keys() & uses[pair[1]].keys())
        for (first, second), pick in zip((pair, pair[::-1]), one_of(2), strict=True) if shared else ():
            for stage in shared:
                lapses = 3 - pick - uses[first][stage] - uses[second][stage]
                model.addCons(
                    end[first] + products[second]["changeover"] / horizon <= start[second] + 2 * lapses
                )
    model.setObjective(quicksum(costs))
    model.setParams({"limits/time": time_limit, "limits/gap": 1e-4})
    started = time.process_time()
    model.optimize()
    return 1e4 * model.getPrimalbound(), 1e4 * model.getDualbound(), time.process_time() - started
