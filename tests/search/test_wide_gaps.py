"""A wide gap is warned of, with advice that fits the run."""

import pytest

import batchwright
from batchwright import Bound, hookimpl
from tests.small import recipe

BEST = 100 * 1000**0.6
ANY_ORDER = {"whole_batches": True, "overlap": True, "order": "best"}


def warnings_at(gap, keys=(), is_interrupted=False, **options):
    class Floor:
        @hookimpl
        def bound_designs(self, clock):
            clock.interrupted = is_interrupted
            return Bound(BEST * (1 - gap), whole=True)

    solvers = ["branch_and_bound", "box_bounds", "scip_proof"]
    result = batchwright.design(recipe(**dict(keys)), plugins=[Floor()], without=solvers, **options)
    return [text for text in result.to_dict()["warnings"] if "over 5%" in text]


def test_only_a_gap_over_five_percent_is_warned_of():
    assert not warnings_at(0.049) and not warnings_at(0.2, exact=False)
    (warning,) = warnings_at(0.051)
    assert warning.startswith("The gap of 5.10% is over 5%")


@pytest.mark.parametrize(
    ("run", "advice"),
    [
        ({}, {"--prove"}),
        ({"prove": True}, set()),
        ({"is_interrupted": True}, {"more time"}),
        ({"keys": {"campaigns": ANY_ORDER}}, {"--prove", "order=listed"}),
    ],
)
def test_the_advice_fits_the_run(run, advice):
    (warning,) = warnings_at(0.2, **run)
    assert {words for words in ("--prove", "more time", "order=listed") if words in warning} == advice
    assert "fewer sizes" in warning
