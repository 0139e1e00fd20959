"""Intermediates: from what each product `needs` to the amounts that must be made."""

from __future__ import annotations

from attrs import evolve

from batchwright.plant.needs import graph_of_needs, with_demands
from batchwright.recipe import limits
from batchwright.recipe.problems import Problems
from batchwright.recipe.tree import Item
from batchwright.recipe.values import Recipe


def with_needs(recipe: Recipe, items: Item, problems: Problems) -> Recipe:
    """With each product's demand raised by what the others consume. Only then may it state none."""
    needed = {name for item in items.entries.values() for name in item["needs"].entries}
    is_in_doubt = any(item["needs"].bad for item in items.entries.values()) or needed - items.entries.keys()
    for name, item in items.entries.items():
        if "demand" not in item and name not in needed and not (item.bad or is_in_doubt):
            message = (
                '"demand" is missing, or has no value. Only a product that another "needs" may go without.'
            )
            problems.error(item.heading, item.path, message)
    if not any(own.needs for own in recipe.products.values()):
        return recipe
    import networkx as nx  # Reading a plain recipe does not load it.

    graph = graph_of_needs(recipe.products)
    if not nx.is_directed_acyclic_graph(graph):
        circle = [arc[1] for arc in reversed(nx.find_cycle(graph))]
        cause = f"these needs go round in a circle: {' needs '.join([*circle, circle[0]])}."
        items[circle[0]]["needs"].reject(problems, f"{cause} Give each the net amount that it consumes.")
    elif nx.dag_longest_path_length(graph) > limits.NEEDS_DEPTH:
        last = items[nx.dag_longest_path(graph)[-1]]["needs"]
        last.reject(problems, f"this has more than {limits.NEEDS_DEPTH} intermediates in a row.")
    else:
        recipe = evolve(recipe, products=with_demands(recipe.products, {}))
        for name in (name for name, own in recipe.products.items() if own.demand > limits.LARGEST):
            cause = f"other products need {recipe.products[name].demand:g} of this."
            problems.error(items[name].heading, items[name].path, f"{cause} The limit is {limits.LARGEST:g}.")
    return recipe
