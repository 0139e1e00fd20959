"""Beside a tank a campaign's last batch takes what the others leave, and must still be large enough.

So N − 1 full batches and a least one fit in what the campaign makes. Where they would not, the zones share
that amount in equal batches, which is a design that these rows allow.
"""

import math
from collections.abc import Sequence

from batchwright_plugins.exact.logmodel.batch_ratios import has_ratios
from batchwright_plugins.exact.logmodel.process_rows import ProcessRows
from batchwright_plugins.exact.logmodel.programme import Affine, Ends


def keep_last_batches(process: ProcessRows, floors: Sequence[tuple[int, Affine]]) -> None:
    """`floors` are zones, each with the log of a least batch there."""
    layout = process.layout
    crossed = {layout.zones[c.zone].product for c in layout.crossings if c.zone in process.count}
    # At a whole ratio the zones cannot share, and make more instead.
    in_step = {layout.zones[c.zone].product for c in layout.crossings if c.ratio or has_ratios(c.tank)}
    for product in sorted(crossed - in_step):
        zones = [zone for zone in process.count if layout.zones[zone].product == product]
        if not (own := [(zone, floor) for zone, floor in floors if zone in zones]):
            continue
        asked = process.made[product] - math.log(layout.products[product].campaigns)
        made = process.equipment.add_made(zones, asked, [process.count[z].log + floor for z, floor in own])
        if made is None:
            continue
        for zone, floor in own:
            others = process.count[zone].log_less(1) + process.batch[zone]
            process.programme.sum_at_most([others - made, floor - made])


def made_at_a_node(
    process: ProcessRows, zones: Sequence[int], asked: Affine, forced: Sequence[Affine]
) -> Affine:
    """`Equipment.add_made` for a tree: at most the largest of those amounts, within a node's ranges."""
    programme = process.programme
    made = programme.variable(programme.least(asked), max(map(programme.most, (asked, *forced))))
    for zone in zones:
        programme.at_most(made, process.count[zone].log + process.batch[zone])

    def at_most(own: Ends, *others: Ends) -> Affine:
        most = max(high for _, high in others)
        return made - asked if most <= own[0] else made - max(own[1], most)

    programme.locally([asked, *forced], at_most)
    return made
