"""A plain model of a plant with seasons for SCIP, with big-M rows. It shares nothing with the product.

It covers vessels in ranges of sizes with fixed times, in fractions of a batch, and equal seasons.
"""

import math
import time

from tests.seasons.seasonal import kept_for, yearly_charge

MONEY = 1e-3


def solve(data, time_limit=60):
    """The objective, the bound and the processor seconds."""
    from pyscipopt import Model, exp, quicksum

    model, count, limits = Model(), data["seasons"], data["parallel"]
    model.hideOutput()

    def log_count(most):
        picks, log = [model.addVar(vtype="B") for _ in range(most)], model.addVar(ub=math.log(most))
        model.addCons(quicksum(picks) == 1)
        model.addCons(log == quicksum(math.log(at + 1) * pick for at, pick in enumerate(picks)))
        return log

    capacity, groups, costs = {}, {}, []
    for name, stage in data["stages"].items():
        size = model.addVar(lb=math.log(stage["size"]["min"]), ub=math.log(stage["size"]["max"]))
        in_phase, groups[name] = log_count(limits["in_phase"]), log_count(limits["out_of_phase"])
        capacity[name], units, law = size + in_phase, in_phase + groups[name], stage["cost"]
        price = law["fixed"] * exp(units) + law["factor"] * exp(units + law["exponent"] * size)
        costs.append(model.addVar())
        model.addCons(MONEY * yearly_charge(data) * price <= costs[-1])
    season, used = data["horizon"] / count, [[] for _ in range(count)]
    for product in data["products"].values():
        batch, cycle = model.addVar(ub=12), model.addVar(lb=-3, ub=4)
        for step in product["route"]:
            model.addCons(batch + math.log(step["size_factor"]) <= capacity[step["stage"]])
            model.addCons(cycle >= math.log(step["time"]) - groups[step["stage"]])
        # Times are in seasons. By the season in which it is due, and how early: the time spent on it.
        whole, early = model.addVar(ub=count), range(kept_for(product, count) + 1)
        model.addCons(whole >= product["demand"] / season * exp(cycle - batch))
        spent = {(due, by): model.addVar(ub=1) for due in range(count) for by in early}
        for at, weight in enumerate(product["seasonal"]):
            model.addCons(
                quicksum(spent[at, by] for by in early) >= whole * weight / sum(product["seasonal"])
            )
            runs, made = model.addVar(vtype="B"), quicksum(spent[(at + by) % count, by] for by in early)
            model.addCons(made <= runs)
            used[at] += [made, runs * product["changeover"] / season]
        held, stock = model.addVar(ub=count**2), model.addVar(ub=count)
        model.addCons(held == quicksum(own * by for (_, by), own in spent.items()))
        model.addCons(stock >= held * exp(batch - cycle) * season / product["demand"])
        costs.append(MONEY * stock / count * product["holding_cost"] * product["demand"])
    for own in used:
        model.addCons(quicksum(own) <= 1)
    model.setObjective(quicksum(costs))
    model.setParams({"limits/gap": 3e-5, "limits/time": time_limit})
    started = time.process_time()
    model.optimize()
    return model.getPrimalbound() / MONEY, model.getDualbound() / MONEY, time.process_time() - started
