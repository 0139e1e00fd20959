"""What is bought, and how it is grouped."""

SLACK = 1 + 1e-6


def stage_cost(stage, built):
    units = built["units"]
    assert sorted(u["size"] for u in units if u["existing"]) == sorted(s for g in stage.existing for s in g)
    assert stage.existing or len({unit["size"] for unit in units}) == 1
    cost = 0.0
    for unit in units:
        if unit["existing"] and "added" not in unit:
            continue
        offer, size = (stage.expansion, unit["added"]) if unit["existing"] else (stage.offer, unit["size"])
        assert offer.min_size <= size <= offer.max_size
        assert not offer.catalogue or size in offer.catalogue
        law = offer.cost
        cost += (
            offer.prices[offer.catalogue.index(size)]
            if offer.prices
            else law.fixed + law.factor * size**law.exponent
        )
    return cost


def sizes(result, stage):
    return [unit["size"] + unit.get("added", 0) for unit in result["stages"][stage]["units"]]


def groups(result, stage, product):
    """The sizes of the units in each group, in turn."""
    own = sizes(result, stage.name)
    if stage.kind != "batch":
        assert len(own) <= stage.max_in_phase
        return [own]
    indexes = result["stages"][stage.name]["groups"][product.name]
    assert len(indexes) <= stage.max_out_of_phase and max(map(len, indexes)) <= stage.max_in_phase
    assert len({i for group in indexes for i in group}) == sum(map(len, indexes))
    return [[own[i] for i in group] for group in indexes]
