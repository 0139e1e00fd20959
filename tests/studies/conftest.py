import json
import shutil
from pathlib import Path

import pytest

RECIPES = Path(__file__).parents[2] / "recipes"

# A rule that allows everything. Files in the folder named by SABOTAGE tell it what to do at each horizon.
SABOTEUR = """
import os
import time
from pathlib import Path

from batchwright import hookimpl


@hookimpl
def veto_move(move):
    if move.name != "start" or "SABOTAGE" not in os.environ:
        return None
    folder, horizon = Path(os.environ["SABOTAGE"]), f"{move.plant.recipe.horizon:g}"
    with (folder / "started").open("a") as log:
        log.write(horizon + "\\n")
    if (folder / f"raise-{horizon}").exists():
        raise ValueError("sabotage")
    if (folder / f"die-once-{horizon}").exists():
        (folder / f"die-once-{horizon}").unlink()
        os._exit(9)
    if (folder / f"die-{horizon}").exists():
        os._exit(9)
    while (folder / f"hang-{horizon}").exists():
        time.sleep(0.05)
    return None
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Every test works in a folder of its own, which has the published recipes."""
    for name in ("flatz", "penicillin", "vaselenak"):
        shutil.copy(RECIPES / f"{name}.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def saboteur(tmp_path, monkeypatch):
    monkeypatch.setenv("SABOTAGE", str(tmp_path))
    Path("saboteur.py").write_text(SABOTEUR)
    return "saboteur.py"


@pytest.fixture
def timeless():
    def timeless(data):
        if isinstance(data, dict):
            return {key: timeless(value) for key, value in data.items() if key != "seconds"}
        return [timeless(value) for value in data] if isinstance(data, list) else data

    return timeless


@pytest.fixture
def one_vessel():
    """One unit, and so a closed form: its size is 2 · 60,000 · 10 ÷ horizon, at 100 a litre."""
    recipe = {
        "horizon": 1000,
        "parallel": {"in_phase": 1, "out_of_phase": 1},
        "stages": {"pot": {"size": {"min": 100, "max": 2000}, "cost": {"factor": 100}}},
        "products": {"P": {"demand": 60_000, "route": [{"stage": "pot", "size_factor": 2, "time": 10}]}},
    }
    Path("pot.yaml").write_text(json.dumps(recipe))
    return "pot.yaml"
