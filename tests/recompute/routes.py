"""A product's route as built: zones of tasks, with their side routes, and the tanks between them."""

from collections import Counter
from dataclasses import dataclass, field

from tests.recompute.equipment import groups


@dataclass(eq=False)
class Task:
    """A step at a stage. A vessel, or a zone's end, has `feeds`: each a source or None, and its pumps."""

    stage: object = None
    step: object = None
    groups: list = field(default_factory=list)
    aside: bool = False
    feeds: list = field(default_factory=list)
    loads: int = 1

    def setting(self, key):
        """The step's own, or else the stage's."""
        own = getattr(self.step, key)
        return getattr(self.stage, key) if own is None else own

    def upstream(self):
        """The tasks that lead to this one, each after its own sources; and then itself."""
        return [*(task for source, _ in self.feeds if source for task in source.upstream()), self]


def built_route(recipe, result, product):
    """The end of each zone, and the tanks' tasks."""
    merges = {old: new for name in result["reuse"] for old, new in recipe.reuse[name].merge}
    ends, tanks = [], []

    def follow(steps, aside):
        source, pumps = None, []
        for at, step in enumerate(steps):
            stage, gate = (
                recipe.stages[merges.get(step.stage, step.stage)],
                recipe.stages[step.stage].only_with,
            )
            if (gate and gate not in result["stages"]) or (
                stage.optional and stage.name not in result["stages"]
            ):
                continue
            tank = recipe.stages[gate or stage.name]
            if tank.position == "per_product" and not _is_at_place(recipe, result, product, tank, at):
                continue
            task = Task(stage, step, groups(result, stage, product), aside)
            if stage.kind == "semicontinuous":
                pumps.append(task)
            elif stage.kind == "storage":
                ends.append(Task(feeds=[(source, pumps)]))
                tanks.append(task)
                source, pumps = None, []
            else:
                task.feeds = [(source, pumps), *(follow(side, True) for _, side in step.fed_by)]
                source, pumps = task, []
        return source, pumps

    last = follow(product.route, False)
    ends.append(Task(feeds=[last]))
    _read_loads(ends, dict(result["products"][product.name].get("loads", {})))
    return ends, tanks


def _is_at_place(recipe, result, product, tank, at):
    """Whether the product uses the tank with no vessel between there and this step."""
    place = result["stages"][tank.name]["places"].get(product.name)
    if place is None:
        return False
    assert product.route[place["position"]].stage == tank.name
    first, last = sorted((at, place["position"]))
    return all(recipe.stages[step.stage].kind != "batch" for step in product.route[first:last])


def _read_loads(ends, loads):
    """They are by stage, numbered from the second such step. A main line comes before its side routes."""
    seen = Counter()
    for end in ends:
        for task in sorted(end.upstream()[:-1], key=lambda task: task.aside):
            if task.step.loads.max > 1:
                seen[name := task.stage.name] += 1
                task.loads = loads.pop(name if seen[name] == 1 else f"{name} {seen[name]}")
                assert task.step.loads.min <= task.loads <= task.step.loads.max
    assert not loads
