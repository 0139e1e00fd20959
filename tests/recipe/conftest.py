"""A small plant that the tests change by overrides or by editing its text."""

from pathlib import Path

import pytest

from batchwright.recipe.problems import RecipeError
from batchwright.recipe.reader import load

PLANT = """\
horizon: 6000
stages:
  mixer:
    size: {min: 250, max: 2500}
    cost: {factor: 250, exponent: 0.6}
  pump: {kind: semicontinuous, size: {min: 300, max: 1800}, cost: {factor: 370, exponent: 0.22}}
  reactor: {size: {min: 250, max: 2500}, cost: {factor: 500, exponent: 0.6}}
  tank: {kind: storage, optional: true, size: {max: 5000}, cost: {factor: 100, exponent: 0.5}}
  dryer: {size: {min: 250, max: 2500}, cost: {factor: 340, exponent: 0.6}}
products:
  A:
    demand: 200000
    route:
      - stage: mixer
        size_factor: 2
        time: 8
      - {stage: pump, duty_factor: 2}
      - {stage: reactor, size_factor: 3, time: 20}
      - {stage: tank, size_factor: 3}
      - {stage: dryer, size_factor: 4, time: 4}
  B:
    demand: 150000
    route:
      - {stage: mixer, size_factor: 4, time: 10}
      - {stage: reactor, size_factor: 6, time: 12}
      - {stage: dryer, size_factor: 3, time: 3}
"""


@pytest.fixture
def bundled():
    return Path(__file__).parents[2] / "recipes"


@pytest.fixture
def text():
    return PLANT


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file in the working folder, so that messages have a short path."""
    monkeypatch.chdir(tmp_path)

    def write(content=PLANT, name="plant.yaml"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def read(write):
    """Load the plant, after replacing each key of `edits` in its text."""

    def read(*overrides, edits=None, more="", scenario=None):
        content = PLANT + more
        for old, new in (edits or {}).items():
            assert old in content
            content = content.replace(old, new)
        return load(write(content), overrides, scenario=scenario)

    return read


@pytest.fixture
def refuse(read):
    """The one problem that the changed plant has."""

    def refuse(*overrides, **changes):
        with pytest.raises(RecipeError) as caught:
            read(*overrides, **changes)
        assert len(caught.value.problems) == 1, str(caught.value)
        return str(caught.value)

    return refuse


@pytest.fixture
def expected(read):
    """The plant that the step tables of these tests describe."""
    return read("products.A.route[2].time=20.5", "products.B.route[0].size_factor=4.125")


@pytest.fixture
def tabled(write, text):
    """Load the plant with its routes in a table, which is written first unless `content` is None."""
    head = text[: text.index("products:")] + "products:\n  A: {demand: 200000}\n  B: {demand: 150000}\n"

    def tabled(content, *overrides, name="steps.csv"):
        if content is not None:
            write(content, f"site/{name}")
        return load(write(f"{head}routes: {name}\n", "site/plant.yaml"), overrides)

    return tabled
