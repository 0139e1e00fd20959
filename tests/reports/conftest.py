from pathlib import Path

import pytest

from batchwright import design, load

RECIPES = Path(__file__).parents[2] / "recipes"


@pytest.fixture(scope="session")
def penicillin():
    return design(RECIPES / "penicillin.yaml")


@pytest.fixture(scope="session")
def retrofit():
    return design(load(RECIPES / "vaselenak.yaml"), moves=["add_in_phase_unit", "regroup_products"])


@pytest.fixture(scope="session")
def odd_recipe():
    """Names that HTML, Matplotlib, Rich or a spreadsheet would take for something else."""
    offer = {"cost": {"factor": 100, "exponent": 0.6}, "size": {"min": 10, "max": 900}}
    stages = {
        "<b>": offer,
        "$x$": offer | {"kind": "storage", "size": {"min": 10, "max": 9000}},
        "[red]": offer,
        "反应釜 $\\nosuch$": offer,
        "a very long name for a vessel, of the kind that a plant's drawings have": offer,
    }
    route = [
        {"stage": name, "size_factor": 1} | ({} if name == "$x$" else {"time": 3 + len(name) % 5})
        for name in stages
    ]
    products = {
        name: {"demand": 60_000, "route": route} for name in ("=1+1", "</text><script>alert(1)</script>")
    }
    return {"name": "<i>&amp; {{ 7 * 7 }}", "horizon": 1000, "stages": stages, "products": products}


@pytest.fixture(scope="session")
def odd_names(odd_recipe):
    return design(odd_recipe)
