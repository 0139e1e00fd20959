"""The published cases, with the best objective known for each under this model.

The plants are from A. Espuña's thesis (UPC Barcelona, 1994). The optima of new plants were proved by SCIP
on a model written apart from this project; the others are the best found by enumeration or local search.
"""

from pathlib import Path

import batchwright

RECIPES = Path(__file__).parent.parent / "recipes"
_LIST = "[0.25,0.4,0.63,1,1.6,2.5,4,6.3]"
_INSTALLED = ["stages.dissolver.existing=[[1.11]]", "stages.reactor.existing=[[3.69]]"]
_FREE = ["stages.broth_tank.balance=free", "stages.cart.balance=free"]
_TANK = "stages.tank.optional=false"

# Recipe, overrides, best objective, whether the default search proves it.
CASES = [
    ("robinson_loonkar", [], 159_482.6, True),
    ("flatz", [], 5_665_102, True),
    ("flatz", ["products.A.shortfall_cost=60"], 5_382_590, True),
    ("flatz", [f"stages.dissolver.size={_LIST}", f"stages.reactor.size={_LIST}"], 5_800_000, True),
    ("flatz_three_products", [], 8_897_137, True),
    ("flatz_three_products", _INSTALLED, 3_420_710, True),
    ("flatz_three_products", [*_INSTALLED, "products.A.shortfall_cost=null"], 4_672_136, True),
    ("flatz_purified", [], 11_643_601, True),
    ("modi_karimi", [], 146_110.5, True),
    ("modi_karimi", [_TANK], 161_531.9, True),
    ("modi_karimi", [_TANK, "stages.tank.rule=transfer_credit"], 160_744, False),
    ("penicillin", [], 2_407_508, True),
    ("penicillin", _FREE, 2_324_548, True),
    ("penicillin", ["reuse=null"], 2_483_733, True),
    ("penicillin", ["reuse=null", *_FREE], 2_479_793, True),
    ("penicillin", ["reuse=null", "rules.max_tanks=1"], 2_614_830, True),
    ("penicillin", ["reuse=null", "rules.max_tanks=0"], 4_019_915, True),
    ("vaselenak", ["modes=shared"], 45_902.2, True),
    ("vaselenak", [], 43_673.2, True),
]

_FRACTIONS = "campaigns=null"
_ANY_FILL = [f"stages.{stage}.min_fill=null" for stage in ("reactor", "dissolver", "crystalliser")]

# The invented projects: recipe, overrides, and the objective that SCIP proved.
PROJECTS = [
    ("api_bay", [_FRACTIONS], 2_475_298.8),
    ("api_bay", [_FRACTIONS, *_ANY_FILL], 2_463_899.6),
    ("brewery", [_FRACTIONS], 271_580.1),
    ("antibodies", [_FRACTIONS], 28_034_410),
    ("api_bay", [], 2_496_355.1),
    ("api_bay", ["campaigns.overlap=true"], 2_483_305.1),
    ("brewery", [], 280_282.8),
    ("brewery", ["campaigns.overlap=false"], 293_274.8),
    ("antibodies", [], 28_308_789),
    ("antibodies", ["campaigns.order=listed"], 28_418_419),
    ("antibodies", ["campaigns.order=listed", "campaigns.overlap=false"], 29_271_640),
]


def case(name, *overrides):
    return batchwright.load(RECIPES / f"{name}.yaml", overrides)
