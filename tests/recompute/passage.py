"""One batch through an empty zone. Every rule is a least gap between two times, met by relaxation."""

import itertools
from dataclasses import dataclass


@dataclass
class Passage:
    """By stage, from the batch's release: `taken`, `free`, and how long it is `busy`. `waits` is by task."""

    taken: dict
    free: dict
    busy: dict
    waits: dict
    reused: int


def pumping(batch, pumps):
    return max((batch * pump.step.duty_factor / sum(pump.groups[0]) for pump in pumps), default=0.0)


def passage(end, batch, cleaning, stated):
    """A task's time is when its first load is in. `cleaning` and `stated` occupancies are by stage."""
    tasks = end.upstream()
    outlets = {source: (task, pumps) for task in tasks for source, pumps in task.feeds if source}

    def processing(task):
        share = max(max(group) / sum(group) for group in task.groups)
        law = task.step.time
        return law.fixed + law.factor * (batch * share / task.loads) ** law.exponent

    def other_loads(task):
        if task is None or task.loads == 1:
            return 0.0
        transfers = max(pumping(batch, pumps) for _, pumps in task.feeds) + pumping(batch, outlets[task][1])
        return (task.loads - 1) * (transfers / task.loads + processing(task) + task.setting("turnaround"))

    def arrival(task, source, pumps):
        return pumping(batch, pumps) / max(task.loads, source.loads if source else 1) + other_loads(source)

    def to_next(task):
        return processing(task) + arrival(outlets[task][0], task, outlets[task][1])

    def due(task):
        if task is end:
            return 0.0
        fixed, more = task.step.time.fixed, task.step.loads.min - 1
        return due(outlets[task][0]) - fixed - more * (fixed + task.setting("turnaround"))

    # By stage: each task that holds it, from how long before that task's time until how long after.
    holds, shared = {}, False
    for task in sorted(tasks, key=lambda task: round(due(task), 9)):
        for source, pumps in task.feeds:
            for pump in pumps:
                holds.setdefault(pump.stage.name, []).append(
                    (pump, task, arrival(task, source, pumps), other_loads(task))
                )
        if task is not end:
            after = to_next(task) + other_loads(outlets[task][0]) + task.setting("turnaround")
            before = max(arrival(task, *feed) for feed in task.feeds)
            holds.setdefault(task.stage.name, []).append((task, task, before, after))
    gaps = [(task, outlets[task][0], to_next(task)) for task in tasks[:-1]]
    for name, own in holds.items():
        for (one, first, _, after), (other, second, before, _) in itertools.pairwise(own):
            gaps += [(first, second, after + cleaning[name] + before)] * (first is not second)
            shared |= one.aside or other.aside
    times = _times(tasks, gaps, shared)

    taken = {name: times[own[0][1]] - own[0][2] for name, own in holds.items()}
    free = {
        name: times[own[-1][1]] + own[-1][3] + cleaning[name] * (len(own) > 1) for name, own in holds.items()
    }
    free |= {name: taken[name] + time for name, time in stated.items() if name in holds}
    busy = {name: free[name] - taken[name] for name in holds}
    for pumps in (pumps for task in tasks for _, pumps in task.feeds):
        busy |= {p.stage.name: pumping(batch, pumps) for p in pumps if len(holds[p.stage.name]) == 1}
    waits = {}
    for task in tasks[:-1]:
        following = outlets[task][0]
        arriving = max(other_loads(source) for source, _ in task.feeds)
        waits[task] = arriving + times[following] - times[task] - to_next(task) + other_loads(following)
    release = min(taken.values())
    taken, free = ({name: time - release for name, time in own.items()} for own in (taken, free))
    return Passage(taken, free, busy, waits, sum(len(own) > 1 for own in holds.values()))


def _times(tasks, gaps, all_late):
    """The main line as early as it can be and the side routes as late, or else all as late as they can be."""
    early = [] if all_late else [task for task in tasks if not task.aside]
    times = dict.fromkeys(early or tasks[-1:], 0.0)
    for _ in early:
        for first, second, gap in gaps:
            if not first.aside:
                times[second] = max(times[second], times[first] + gap)
    for _ in tasks:
        for first, second, gap in gaps:
            if second in times and (all_late or first.aside):
                times[first] = min(times.get(first, float("inf")), times[second] - gap)
    return times
