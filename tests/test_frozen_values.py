"""Frozen values share their methods, and must behave as those of attrs itself do."""

import itertools

import attrs
import pytest

from batchwright.foundation.frozen import define, frozen


def outcomes(decorator):
    @decorator
    class Vessel:
        size: float
        _lining: str = ""
        note: str = attrs.field(default="", eq=False)

    @decorator
    class Tank(Vessel):
        pass

    values = [Vessel(1), Vessel(1.0, note="a"), Vessel(2), Vessel(1, "glass"), Tank(1), (1, ""), None]
    pairs = itertools.product(values, repeat=2)
    return [(one == other, one != other, one in {other}) for one, other in pairs]


@pytest.mark.parametrize("options", [{}, {"eq": False}, {"slots": False}, {"cache_hash": True}])
def test_they_compare_and_hash_as_attrs_would_have_them(options):
    assert outcomes(frozen(**options)) == outcomes(attrs.frozen(**options))


def test_a_value_that_may_change_is_shown_as_it_stands():
    @define
    class Vessel:
        size: float
        note: str = attrs.field(default="", repr=False)

    vessel = Vessel(1)
    vessel.size = 2
    assert (repr(vessel), vessel) == ("Vessel(size=2)", Vessel(2))
