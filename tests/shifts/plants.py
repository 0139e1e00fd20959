"""Seeded plants with shifts and resources, and the best of small ones by trying everything.

Nothing here uses the product. The schedule is found on a grid of whole hours.
"""

import itertools
import math

import numpy as np

WEEKS = {
    "days": ({"days": "mon-fri", "hours": "06:00-22:00"}, range(5), [(6, 22)]),
    "long": ({"days": "mon-sat", "hours": "06:00-20:00"}, range(6), [(6, 20)]),
    "split": ({"days": "mon-fri", "hours": ["05:00-13:00", "14:00-23:00"]}, range(5), [(5, 13), (14, 23)]),
    "nights": ({"days": "sun-thu", "hours": "20:00-08:00"}, [6, 0, 1, 2, 3], [(20, 32)]),
    "weekdays": ({"days": "mon-fri"}, range(5), [(0, 24)]),
}


def working_hours(calendar):
    """For each hour of the week, whether it is worked."""
    worked = [calendar is None] * 168
    for written, days, spells in WEEKS.values():
        for day, spell in itertools.product(days, spells) if written == calendar else ():
            for hour in range(*spell):
                worked[(24 * day + hour) % 168] = True
    return worked


def small_catalogues(seed):
    rng = np.random.default_rng(seed)
    words = [str(rng.choice(["never", "never", "pauses", "runs"])) for _ in range(rng.integers(2, 4))]
    stages = {
        f"v{at}": {
            "size": [1000, 1600, 2500],
            "cost": {
                "fixed": int(rng.integers(0, 9000)),
                "factor": int(rng.integers(200, 900)),
                "exponent": 0.6,
            },
            "turnaround": int(rng.integers(0, 3)),
            "off_shift": word,
        }
        for at, word in enumerate(words)
    }

    def step(name, word):
        time = int(rng.integers(1, 7 if word == "never" else 20))
        hold = {"max_hold": int(rng.integers(0, 4))} if word == "never" and rng.random() < 0.3 else {}
        return {"stage": name, "size_factor": round(rng.uniform(1, 4), 1), "time": time, **hold}

    products = {
        f"P{at}": {
            "demand": int(rng.integers(3, 14)) * 1000,
            "changeover": int(rng.integers(0, 6)),
            "route": [step(*pair) for pair in zip(stages, words, strict=True)],
        }
        for at in range(rng.integers(1, 3))
    }
    for own in products.values():  # Two attended steps in a row may not fit any spell together.
        for one in own["route"][1:]:
            one.pop("max_hold", None) if "max_hold" in own["route"][0] else None
    return {
        "horizon": 168 * int(rng.integers(2, 4)),
        "calendar": WEEKS[rng.choice(list(WEEKS))][0],
        "campaigns": {"overlap": bool(rng.random() < 0.3)},
        "parallel": {"in_phase": 1, "out_of_phase": 3},
        "stages": stages,
        "products": products,
    }


def finish(data, groups, counts):
    """Of a line of vessels, hour by hour; or infinity if that is far past the horizon."""
    worked, stages, last = working_hours(data["calendar"]), data["stages"], 2 * data["horizon"]

    def has_crew(time):
        return worked[time % 168] or worked[(time - 1) % 168]

    def paused(time, work):
        while work:
            time, work = time + 1, work - worked[time % 168]
        return time

    def may_start(time, step):
        hours = range(time, time + step["time"]) if stages[step["stage"]]["off_shift"] == "never" else ()
        return has_crew(time) and all(worked[hour % 168] for hour in hours)

    def earliest(route, floors):
        """When each vessel is filled, and the last one emptied."""
        times = [*floors, 0]
        while max(times) < last:
            before = list(times)
            for at, step in enumerate(route):
                while not may_start(times[at], step) and times[at] < last:
                    times[at] += 1
                pauses = stages[step["stage"]]["off_shift"] == "pauses"
                done = paused(times[at], step["time"]) if pauses else times[at] + step["time"]
                times[at + 1] = max(times[at + 1], done)
            while not has_crew(times[-1]):
                times[-1] += 1
            for at, step in enumerate(route):
                times[at] = max(times[at], times[at + 1] - step["time"] - step.get("max_hold", math.inf))
            if times == before:
                return times
        return None

    free, filled, end = {name: [0] * groups[name] for name in stages}, [0] * len(stages), 0
    for product, count in zip(data["products"].values(), counts, strict=True):
        if not data["campaigns"]["overlap"]:
            free = {name: [end] * groups[name] for name in stages}
        for batch in range(count):
            ready = [
                paused(free[name].pop(0), product["changeover"] * (batch < groups[name])) for name in stages
            ]
            if (times := earliest(product["route"], list(map(max, ready, filled)))) is None:
                return math.inf
            filled = times[:-1]
            for name, emptied in zip(stages, times[1:], strict=True):
                free[name].append(paused(emptied, stages[name]["turnaround"]))
                end = max(end, free[name][-1])
    return end


def best_cost(data):
    """Of `small_catalogues`."""
    stages, options, known = data["stages"], [], {}
    for own in itertools.product(*(itertools.product(stage["size"], (1, 2, 3)) for stage in stages.values())):
        laws = (stage["cost"] for stage in stages.values())
        prices = (
            n * (law["fixed"] + law["factor"] * size ** law["exponent"])
            for law, (size, n) in zip(laws, own, strict=True)
        )
        options.append((sum(prices), *zip(*own, strict=True)))
    for cost, sizes, groups in sorted(options):
        counts = tuple(
            max(
                math.ceil(own["demand"] * step["size_factor"] / size - 1e-9)
                for step, size in zip(own["route"], sizes, strict=True)
            )
            for own in data["products"].values()
        )
        if (groups, counts) not in known:
            known[groups, counts] = finish(data, dict(zip(stages, groups, strict=True)), counts)
        if known[groups, counts] <= data["horizon"]:
            return cost
    return math.inf


def with_every_feature(seed, installed=False):
    """Pumps, tanks, loads, side routes, reuse, holds and resources, each by chance."""
    rng = np.random.default_rng(seed)

    def chance(share, value):
        return value if rng.random() < share else {}

    def equipment(sizes, most=3):
        if installed:
            return {"existing": [[int(rng.choice(sizes))] for _ in range(rng.integers(1, most + 1))]}
        return {
            "size": sizes,
            "cost": {"fixed": 3000, "factor": int(rng.integers(200, 900)), "exponent": 0.6},
        }

    def vessel(word):
        uses = chance(0.4, {"crew": int(rng.integers(1, 3))}) | chance(
            0.3, {"steam": {"fixed": 20, "factor": 0.2}}
        )
        washing = chance(0.5, {"turnaround_uses": {"cip": 1}})
        times = {"turnaround": float(rng.choice([0, 0.5, 1.25])), "off_shift": word}
        return equipment([1000, 1600, 2500]) | times | {"uses": uses} | washing

    def pump():
        word = str(rng.choice(["never", "never", "pauses", "runs"]))
        return (
            equipment([2000, 5000], 1)
            | {"kind": "semicontinuous", "off_shift": word}
            | chance(0.3, {"uses": {"crew": 1}})
        )

    def step(name, may_hold=False):
        time = round(rng.uniform(0.5, 4 if stages[name]["off_shift"] == "never" else 14), 2)
        law = {"fixed": time, "factor": 0.001} if rng.random() < 0.2 else time
        hold = chance(0.3 * may_hold, {"max_hold": float(rng.choice([0, 1, 20]))})
        return {"stage": name, "size_factor": round(rng.uniform(1, 4), 1), "time": law, **hold}

    words = ["never", *(str(rng.choice(["never", "pauses", "runs"])) for _ in range(3)), "never"]
    stages = {f"v{at}": vessel(word) for at, word in enumerate(words)} | {"p0": pump(), "p1": pump()}
    tank = equipment([6000, 12_000], 1) | {"kind": "storage"} | chance(0.3, {"max_hold": 90})
    stages["tank"] = tank | ({} if installed else {"optional": bool(rng.random() < 0.5)})

    def route():
        shape = rng.choice(["plain", "tank", "loads", "aside", "reuse", "short"])
        first, second, third = step("v0", shape == "plain"), step("v1"), step("v2")
        pumps = [[{"stage": name, "duty_factor": 2}] * (rng.random() < 0.5) for name in ("p0", "p1")]
        middle = [{"stage": "tank", "size_factor": 2}] * bool(shape == "tank")
        second |= {"loads": {"min": 2, "max": 3}} if shape == "loads" else {}
        third |= {"fed_by": {"side": [step("v4", True)]}} if shape == "aside" else {}
        last = [step(str(rng.choice(["v0", "v2"])))] if shape == "reuse" else []
        return (
            [step("v3"), step("v4", True)]
            if shape == "short"
            else [first, *pumps[0], second, *pumps[1], *middle, third, *last]
        )

    cycles = int(rng.choice([1, 1, 2]))
    products = {
        f"P{at}": {
            "demand": int(rng.integers(1, 5)) * 1000 * cycles,
            "changeover": int(rng.integers(0, 4)),
            "route": route(),
        }
        | chance(0.2, {"campaigns": 2})
        for at in range(rng.integers(1, 4))
    }
    if "P1" in products and rng.random() < 0.2:
        products["P0"]["needs"] = {"P1": 0.5}
    campaigns = {
        "cycles": cycles,
        "overlap": bool(rng.random() < 0.4),
        "side_by_side": bool(rng.random() < 0.3),
    }
    return {
        "horizon": 168 * (12 if installed else 4) * cycles,
        "parallel": {"in_phase": 1, "out_of_phase": 3 if installed else 2},
        "campaigns": campaigns | {"order": "listed"},
        "resources": {"cip": 1, "crew": int(rng.integers(2, 4)), "steam": int(rng.choice([150, 400]))},
        "stages": stages,
        "products": products,
    } | chance(0.85, {"calendar": WEEKS[rng.choice(list(WEEKS))][0]})
