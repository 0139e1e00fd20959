"""Whether bookings keep the shifts, the resources and the holds of a recipe that is given as plain data."""

import itertools
import math
from collections import defaultdict

from tests.booked import HAIR, bookings_of, check_schedule
from tests.shifts.plants import working_hours


def steps_of(route):
    for step in route:
        for side in step.get("fed_by", {}).values():
            yield from steps_of(side)
        yield step


def check_bookings(data, result):
    """Steps take `off_shift` and their uses from their stages here."""
    check_schedule(result)
    (schedule, booked), worked, stages = (
        bookings_of(result),
        working_hours(data.get("calendar")),
        data["stages"],
    )
    assert schedule.fits and not schedule.problems
    assert math.isclose(result.finish, schedule.finish)

    def is_attended(start, end):
        hours = range(math.floor(start + HAIR), math.ceil(end - HAIR))
        return all(worked[hour % 168] for hour in hours)

    def has_crew(time):
        return any(worked[math.floor(time + side) % 168] for side in (-HAIR, HAIR))

    amounts = defaultdict(list)
    for batch in schedule.batches():
        amounts[batch.product].append(batch.amount)
    changes = defaultdict(list)
    for product, bookings in booked.items():
        steps = list(steps_of(data["products"][product]["route"]))
        pumps = {stages[step["stage"]].get("off_shift") for step in steps if "duty_factor" in step}
        visits = defaultdict(list)
        for own in bookings:
            stage = stages[own.stage]
            visits[own.stage, own.batch].append(own)
            is_pump, runs = "kind" in stage, stage.get("off_shift") == "runs"
            may_run = {"wait": True, "process": runs, "transfer": runs if is_pump else "runs" in pumps}
            assert may_run.get(own.activity) or is_attended(own.start, own.end), f"{own} is off shift"
            key = {"process": "uses", "transfer": "uses" * is_pump, "turnaround": "turnaround_uses"}.get(
                own.activity
            )
            for name, need in stage.get(key, {}).items():
                held = (
                    need["fixed"] + need["factor"] * min(amounts[product]) if isinstance(need, dict) else need
                )
                changes[name] += [(own.start + HAIR, held), (own.end - HAIR, -held)]
        for (stage, _), own in visits.items():
            _check_visit(own, [step for step in steps if step["stage"] == stage], stages[stage])
            assert "runs" in pumps or has_crew(own[0].start), f"{own[0]} is filled off shift"
    for name, own in changes.items():
        peak = max(itertools.accumulate(change for _, change in sorted(own)))
        assert peak <= result.resources[name]["peak"] + HAIR <= result.resources[name]["limit"] * 1.00001, (
            name
        )


def _check_visit(bookings, steps, stage):
    """All that one batch does in one unit."""
    assert all(
        one.end <= other.start + HAIR
        for one, other in itertools.pairwise(sorted(bookings, key=lambda b: b.start))
    )
    processing = [own for own in bookings if own.activity == "process"]
    if "kind" in stage or any("loads" in step for step in steps):
        return
    fixed = sum(step["time"]["fixed"] if isinstance(step["time"], dict) else step["time"] for step in steps)
    assert sum(own.end - own.start for own in processing) >= fixed - 10 * HAIR
    assert stage.get("off_shift") == "pauses" or len(processing) == len(steps)
    turning = sum(own.end - own.start for own in bookings if own.activity == "turnaround")
    assert math.isclose(turning, stage.get("turnaround", 0) * len(steps), abs_tol=10 * HAIR)
    if len(steps) == 1 and "max_hold" in steps[0]:
        over = min((own.start for own in bookings if own.activity == "turnaround"), default=math.inf)
        waits = (own.end - own.start for own in bookings if own.activity == "wait" and own.start < over)
        assert sum(waits) <= steps[0]["max_hold"] + 10 * HAIR
