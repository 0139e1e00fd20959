"""A tenth less time, or size factor, at each step that limits: where the chemists' work pays."""

from __future__ import annotations

from collections.abc import Iterator

from batchwright import Change, Design, hookimpl
from batchwright_plugins.suggestions.steps_in_use import StepInUse, steps_in_use
from batchwright_plugins.suggestions.written import key, scaled, stages_of

MAY_BE_REFUSED = True
_LEFT = 0.9
"""A gain that process development can hope for, and the same for all steps, so that they compare."""


@hookimpl
def suggest_changes(design: Design) -> Iterator[Change]:
    for use in steps_in_use(design):
        time = use.step.time
        # Loads keep the vessels on both sides waiting, so their time counts even in a unit that is not busy.
        if use.stage.kind == "batch" and (time.fixed or time.factor) and (use.limits_cycle or use.loads > 1):
            yield _change("time", use, "time", "takes a tenth less time")
        if use.stage.kind == "batch" and use.limits_batch:
            yield _change("size_factor", use, "size_factor", "needs a tenth less room for the same amount")
        if use.stage.kind == "semicontinuous" and use.limits_cycle:
            yield _change("size_factor", use, "duty_factor", "has a tenth less to pass for the same amount")


def _change(kind: str, use: StepInUse, name: str, words: str) -> Change:
    data, path, line = use.written
    stage, then = use.stage.name if use.is_as_written else stages_of(data)[0], scaled(data[name], _LEFT)
    visits = [step for step in line if stage in stages_of(step)]
    visit = next(at for at, step in enumerate(visits, 1) if step is data)
    task = f"Task {visit}" if len(visits) > 1 else "The task"
    side = f", on the side route {path[-2]}," if "fed_by" in path[3:] else ""
    assumes = f"{task} of {use.product} at {stage}{side} {words}, with the same yield and quality."
    return Change(kind, stage, assumes, {key(*path, name): then})
