"""However a recipe is damaged, it ends in a design, exit 2 or exit 3."""

import copy
import json
import random

import pytest
import yaml
from click.testing import CliRunner

from batchwright.cli import cli
from batchwright.recipe.examples import examples
from batchwright.recipe.problems import RecipeError, dotted
from batchwright.recipe.reader import load

NUMBERS = [0, 1, 2, 0.5, 7.5, 1e-9, 1e-15, 1e9, 1e15]
ODD_VALUES = [
    *(
        None,
        True,
        -1,
        1e300,
        float("nan"),
        "",
        "x",
        "4,5",
        "1:30",
        "2 kg",
        "storage",
        "semicontinuous",
        "free",
    ),
    *([], [1], [[]], [[900], [900]], [None], {}, {"min": 2}, {"max": 1}, {"table": {1: 1}}, {"a": {"b": []}}),
]
KEYS = [
    *(
        "kind",
        "existing",
        "optional",
        "only_with",
        "balance",
        "parallel",
        "expansion",
        "unit",
        "cleaning",
        "routes",
    ),
    *("shortfall_cost", "batch_size", "changeover", "time", "table", "at", "reuse", "uncertainty", "plugins"),
]
SCRAPS = [*",:{}[]-#&*!|>'\"\t\n .0e%?", "<<: ", "&a ", "*a", "\n  ", "null", ": ", "\x00", "é", "---\n"]


def slots(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key, (*path, key)
        if isinstance(value, dict | list):
            yield from slots(value, (*path, key))


def mutate_data(rng, text):
    data = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    names = [*data["stages"], *data["products"]]
    for _ in range(rng.randint(1, 2)):
        found = list(slots(data))
        owner, key, _ = rng.choice(found)
        other, other_key, _ = rng.choice(found)
        value = copy.deepcopy(rng.choice([*NUMBERS, *ODD_VALUES, *names, *[other[other_key]] * 8]))
        action = rng.randrange(4)
        if action == 0:
            del owner[key]
        elif action == 1 and isinstance(owner, dict):
            owner[rng.choice(KEYS)] = value
        elif action == 1:
            rng.shuffle(owner)
        else:
            owner[key] = rng.choice(NUMBERS) if isinstance(owner[key], int | float) and action == 2 else value
    return json.dumps(data, indent=1), []


def mutate_text(rng, text):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(["", *SCRAPS]) + text[at + rng.choice([0, 0, 1, 5]) :]
    return text, []


def mutate_by_override(rng, text):
    data = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    paths = [path for *_, path in slots(data)]
    overrides = []
    for _ in range(rng.randint(1, 2)):
        key = dotted(rng.choice(paths)) + rng.choice(["", "", "", "[0]", ".max", f".{rng.choice(KEYS)}"])
        overrides.append(f"{key}={json.dumps(rng.choice(NUMBERS + ODD_VALUES))}")
    return text, overrides


MUTATIONS = [mutate_data, mutate_text, mutate_by_override]


@pytest.mark.parametrize("mutate", MUTATIONS)
def test_a_damaged_recipe_is_refused_or_reads_back_the_same(write, mutate):
    texts, refused, trials = list(examples().values()), 0, 300
    for seed in range(trials):
        rng = random.Random(seed)
        text, overrides = mutate(rng, rng.choice(texts))
        try:
            recipe = load(write(text), overrides)
        except RecipeError as error:
            refused += 1
            assert all(line.startswith(("plant.yaml", "--set")) for line in error.problems), seed
        else:
            assert load(json.loads(json.dumps(recipe.document, allow_nan=False))) == recipe, seed
    assert 0 < refused < trials


@pytest.mark.parametrize("mutate", MUTATIONS)
def test_a_damaged_recipe_ends_in_a_design_or_exit_2_or_3(write, mutate):
    texts, codes = [examples()[name] for name in ("flatz", "flatz_three_products", "modi_karimi")], set()
    for seed in range(50):
        rng = random.Random(seed)
        text, overrides = mutate(rng, rng.choice(texts))
        arguments = ["design", write(text), "--json", "--time-limit", "1", *(f"--set={o}" for o in overrides)]
        result = CliRunner().invoke(cli, arguments)
        status = json.loads(result.stdout)["status"]
        assert (result.exit_code, status) in {
            (0, "feasible"),
            (0, "optimal"),
            (2, "error"),
            (3, "infeasible"),
        }, seed
        codes.add(result.exit_code)
    assert {0, 2} <= codes
