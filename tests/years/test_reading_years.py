"""Demand by year, as it is written in a recipe."""

import pytest
from pytest import approx

import batchwright
from batchwright import InputError

TEXT = """\
horizon: 1000
economics: {life: 10}
stages:
  reactor: {size: [1000], cost: 50000}
products:
  A:
    demand:
      2030: 100 t
      2035: 200 t
    route: [{stage: reactor, size_factor: 2, time: 5}]
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2035", "2040", r":9:.*2040 is beyond the plant's life, which starts in 2030"),
        ("economics: {life: 10}", "", r':7:.*needs "economics"'),
        ("2035", "later", r':9:.*"later" is not a year'),
        ("2035", "FY2030", r":9:.*twice"),
        ("200 t", "-3", r":9:.*demand.2035"),
        (
            "horizon: 1000",
            "horizon: 1000\nuncertainty: {products.A.demand: {normal: [1, 1]}}",
            ":2:.*by year",
        ),
    ],
)
def test_a_mistake_is_told_with_its_line(old, new, message, tmp_path):
    (path := tmp_path / "plant.yaml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=message):
        batchwright.load(path)


def test_a_figure_holds_until_the_next_and_is_nothing_before_the_first(tmp_path):
    (path := tmp_path / "plant.yaml").write_text(TEXT.replace("2030", "FY 2030"))
    late = {"demand": {2032: 1000}, "route": [{"stage": "reactor", "size_factor": 2, "time": 5}]}
    years = batchwright.design(batchwright.load(path, {"products.B": late})).years
    made = {year: [own["products"][name]["produced"] for name in "AB"] for year, own in years.items()}
    assert made == {"2030": [100_000, 0], "2032": [100_000, 1000], "2035": [200_000, 1000]}
    assert sum(own["weight"] for own in years.values()) == approx(1)
