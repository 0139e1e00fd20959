"""Every key of a recipe. The reader, the overrides and the JSON Schema all work from these."""

from __future__ import annotations

from batchwright.recipe import limits
from batchwright.recipe.containers import (
    ByYear,
    Either,
    Key,
    ListOf,
    Named,
    Record,
    Reference,
    Route,
    Weights,
)
from batchwright.recipe.shapes import Data, Flag, Number, NumberOrWord, Schema, Text, Word

FORMAT = 1


def _year_as_index(index: float) -> str:
    advice = "Give the value that the cost index had in that year."
    return f"{index:g} looks like a year. {advice}" if index in range(1950, 2100) else ""


def _share_as_factor(factor: float) -> str:
    advice = f"To add {factor:.0%}, write {1 + factor:g}."
    return f"this makes the installed cost less than the price. {advice}" if factor < 1 else ""


def _factor_as_share(share: float) -> str:
    return f"this makes a later unit {1 + share:g} times as dear. For 20%, write 0.2." if share >= 1 else ""


TIME = Number("time", per="batch")
SHARE = Number(most=1)
SIZE = Number("size", positive=True)
MONEY = Number("money", large=True)
EXPONENT = Number(most=limits.EXPONENT)
INSTALLATION = Number(positive=True, doubt=_share_as_factor)
INDEX = Number(positive=True, doubt=_year_as_index)
YEARLY_SHARE = Number(most=1, per="yr")
FILE = Text("a file's path")

SIZE_RANGE = Record(
    min=Key(Number("size"), "The smallest size that can be bought.", 0),
    max=Key(SIZE, "The largest size that can be bought. Required unless a price book has it."),
)
SIZES = Either(SIZE, SIZE_RANGE, ListOf(SIZE, "size"), short_for=("min", "max"))

_LAW = Record(
    fixed=Key(MONEY, "The part of the cost that does not depend on the unit's size.", 0),
    factor=Key(MONEY, "The cost is fixed + factor·size^exponent.", 0),
    exponent=Key(EXPONENT, "How the cost grows with size. A quote must state it.", 1),
    price=Key(MONEY, "A quoted price, scaled as price·(size/at)^exponent."),
    at=Key(SIZE, "The size that was quoted."),
)
LAW = Either(MONEY, _LAW, short_for=("fixed",))
_PRICING = Record(
    **_LAW.keys,
    table=Key(Named(MONEY, "size", may_be_empty=False), "The price of each size on offer."),
    type=Key(Text(), "A type in the price book, which gives the law and its range of sizes."),
    index=Key(INDEX, "The cost index when this price held. See economics.cost_index."),
)
COST = Either(MONEY, _PRICING, short_for=("fixed",))
OFFER = Record(
    size=Key(SIZES, "What can be bought: {min, max}, one size, or a list of sizes."),
    cost=Key(COST, "A unit's price: {fixed, factor, exponent}, {price, at, exponent}, {table} or {type}."),
)

_ORIGIN = Record(
    currency=Key(Text("a label"), "The currency of the prices. By default the recipe's."),
    index=Key(INDEX, "The cost index when the prices held."),
    source=Key(Text("a text"), "Where the prices come from."),
)
BOOK_TYPE = Record(
    description=Key(Text("a text"), "What kind of equipment this is."),
    unit=Key(Text("a unit"), "The unit of the sizes in this law.", required=True),
    size=Key(SIZE_RANGE, "The sizes for which the law holds: {min, max}.", required=True),
    cost=Key(LAW, "The price: {fixed, factor, exponent} or {price, at, exponent}.", required=True),
    **_ORIGIN.keys,
)
PRICE_BOOK = Record(
    name=Key(Text("a title"), "A title. By default the file's name."),
    caution=Key(Text("a text"), "What every recipe that uses these prices is told."),
    **_ORIGIN.keys,
    types=Key(Named(BOOK_TYPE, "type", may_be_empty=False), "The law of each type.", required=True),
)

ECONOMICS = Record(
    life=Key(Number("yr", positive=True), "The years over which capital is recovered.", required=True),
    interest=Key(YEARLY_SHARE, "The yearly rate, as 0.1 or 10%.", 0),
    installation=Key(INSTALLATION, "Installed cost ÷ purchase price.", 1),
    maintenance=Key(YEARLY_SHARE, "A yearly share of the installed cost.", 0),
    hourly_cost=Key(Number("money/h"), "Money for each hour that the plant runs.", 0),
    phased=Key(Flag(), "With demand by year, whether units may be bought after the first.", True),
    later_premium=Key(Number(doubt=_factor_as_share), "The share by which installing later is dearer.", 0),
    price_book=Key(Either(FILE, PRICE_BOOK), "A book, or the relative path of a .yaml, .csv or .xlsx one."),
    cost_index=Key(INDEX, "Today's cost index, to which prices that state an index are scaled."),
    exchange_rate=Key(
        Number(positive=True), "What one unit of the price book's currency costs in the recipe's."
    ),
)


def _counts(most: int) -> Either:
    count = Number(whole=True, least=1, most=most)
    ends = Record(min=Key(count, "The fewest allowed.", 1), max=Key(count, "The most allowed."))
    return Either(count, ends, short_for=("max",))


COUNTS = _counts(limits.UNIT_COUNT)
PARALLEL = Record(
    in_phase=Key(COUNTS, "Units that share one batch: a maximum, or {min, max}.", 4),
    out_of_phase=Key(COUNTS, "Groups that take batches in turn: a maximum, or {min, max}.", 4),
)

GROUP = Either(SIZE, many=ListOf(SIZE, "size", most=limits.UNIT_COUNT))

UNLIMITED = "unlimited"
_SUPPLY = Number("that of the resource")
RESOURCE = Either(NumberOrWord(_SUPPLY, UNLIMITED), OFFER)
_NEED = Record(
    fixed=Key(_SUPPLY, "What any batch holds.", 0),
    factor=Key(_SUPPLY, "What it holds for each amount of product.", 0),
)
USES = Named(Either(_SUPPLY, _NEED, short_for=("fixed",)), "resource")
OFF_SHIFT = Word(("never", "pauses", "runs"))
_DAYS, _HOURS = Text("days, such as mon-fri"), Text("hours, such as 06:00-22:00")
CALENDAR = Record(
    days=Key(Either(_DAYS, many=ListOf(_DAYS, "day")), "The days on which a spell opens. By default all."),
    hours=Key(Either(_HOURS, many=ListOf(_HOURS, "spell")), "Each day's working spells. By default all day."),
)

STAGE = Record(
    kind=Key(Word(("batch", "semicontinuous", "storage")), "The kind of equipment.", "batch"),
    **OFFER.keys,
    unit=Key(Text("a unit"), "This stage's size unit, where it differs from the recipe's."),
    parallel=Key(PARALLEL, "Overrides the recipe's limits on parallel units, key by key."),
    existing=Key(
        Either(SIZE, many=ListOf(GROUP, "group", 0, limits.UNIT_COUNT)),
        "Installed units: a list of out-of-phase groups, each a list of in-phase sizes.",
    ),
    expansion=Key(OFFER, "Capacity that can be added to an existing unit."),
    availability=Key(SHARE, "The chance that a unit is working.", 1),
    cleaning=Key(TIME, "Time to clean between two tasks of one batch.", 0),
    only_with=Key(Text(), "The optional tank without which this stage is not built."),
    optional=Key(Flag(), "Whether the search decides if this tank is built.", False),
    position=Key(
        Word(("fixed", "per_product")),
        "Whether each product chooses among the places at which its route names this tank.",
        "fixed",
    ),
    rule=Key(Word(("sum", "largest", "transfer_credit")), "How this tank is sized.", "sum"),
    balance=Key(Word(("matched", "free")), "Whether both sides of the tank keep one rate.", "matched"),
    max_batch_ratio=Key(Number(least=1), "The largest ratio of the batches on the tank's two sides."),
    installation=Key(INSTALLATION, "Installed cost ÷ purchase price, in place of economics.installation."),
    batch_cost=Key(LAW, "What one unit costs for each load that it takes, by its size.", 0),
    min_fill=Key(SHARE, "The least share of a unit that a load may fill.", 0),
    turnaround=Key(TIME, "Time after every load in which the unit is empty but busy.", 0),
    whole_ratio=Key(Flag(), "Whether one side's batch is a whole multiple of the other's.", False),
    max_hold=Key(TIME, "The longest that material may wait in this tank."),
    off_shift=Key(OFF_SHIFT, "Whether a step lies within one spell, pauses, or runs unattended.", "never"),
    uses=Key(USES, "What a batch holds of each resource while it is processed here."),
    turnaround_uses=Key(USES, "What a turnaround or a changeover holds of each resource."),
)

TIME_LAW = Record(
    fixed=Key(TIME, "The part of the time that does not depend on the batch.", 0),
    factor=Key(TIME, "The time is fixed + factor·batch^exponent.", 0),
    exponent=Key(EXPONENT, "How the time grows with the batch in one unit.", 1),
)
SIDE_ROUTES = Named(Reference("route", lambda: ROUTE), "side route", limits.ROUTE_STEPS)
BRANCHES = Named(Reference("route", lambda: ROUTE), "branch", limits.ROUTE_STEPS, may_be_empty=False)
STEP = Record(
    None,
    stage=Key(
        Either(Text(), many=ListOf(Text(), "stage", most=limits.STAGES)),
        "The stage that does this step, or a list of those that can.",
        required=True,
        stand_in="one_of",
    ),
    one_of=Key(BRANCHES, "In place of a step: lists of steps by name, of which the product takes one."),
    size_factor=Key(Number("size/amount", positive=True), "Size needed for each amount of product."),
    duty_factor=Key(Number("size/amount", positive=True), "Throughput for each amount of product."),
    time=Key(
        Either(TIME, TIME_LAW, short_for=("fixed",)),
        "Processing time of a batch: a number, or {fixed, factor, exponent}.",
    ),
    batch_cost=Key(LAW, "What one unit costs for each load, in place of the stage's."),
    min_fill=Key(SHARE, "The least share of a unit that a load may fill, in place of the stage's."),
    turnaround=Key(TIME, "Time after every load, in place of the stage's."),
    loads=Key(_counts(limits.LOADS), "Equal loads that make a batch: a maximum, or {min, max}.", 1),
    fed_by=Key(SIDE_ROUTES, "Side routes by name, each a list of steps that ends as this one begins."),
    max_time=Key(Number("time", positive=True, per="batch"), "The longest that a batch may take to pass."),
    max_hold=Key(TIME, "The longest that material may wait beyond its processing. 0 is zero wait."),
    off_shift=Key(OFF_SHIFT, "What the step does off shift, in place of the stage's word."),
    uses=Key(USES, "What a batch holds of each resource, in place of the stage's figure."),
    turnaround_uses=Key(USES, "Likewise, during the turnaround and the changeover."),
    **{"yield": Key(Number(positive=True, most=1), "The share of the product that survives this step.", 1)},
)
SCHEDULING = ("off_shift", "uses", "turnaround_uses")
STEP_KEYS = {
    "batch": (
        ("size_factor", "time"),
        ("batch_cost", "min_fill", "turnaround", "loads", "fed_by", "max_hold", "yield", *SCHEDULING),
    ),
    "semicontinuous": (("duty_factor",), ("batch_cost", "max_time", "yield", *SCHEDULING)),
    "storage": (("size_factor",), ("batch_cost", "yield")),
}
"""By kind of stage: the keys that its steps need, and those that they may have."""
ROUTE: Route = Route(Reference("step", lambda: STEP), "step", most=limits.ROUTE_STEPS)

BATCH_SIZE = Record(
    min=Key(Number("amount"), "The smallest batch allowed.", 0),
    max=Key(Number("amount", positive=True), "The largest batch allowed."),
)
DEMAND = Number("amount", large=True, per="yr")
PER_AMOUNT = Number("money/amount")
MARGIN = "margin"
CHANGEOVER_TIME = Number("time")
CHANGEOVER = Record(
    default=Key(CHANGEOVER_TIME, "The time before the first campaign, and after any product not listed.", 0),
    after=Key(Named(CHANGEOVER_TIME, "product"), "The time after each of these products."),
)
SEASON_WEIGHTS = ListOf(Number(), "weight", most=limits.SEASONS)
PRODUCT = Record(
    demand=Key(
        Either(DEMAND, ByYear(DEMAND, "year", limits.YEARS, may_be_empty=False)),
        "The amount wanted within the horizon: a number, or one for each year from which it changes. "
        "Required, unless another product needs this one.",
    ),
    needs=Key(
        Named(Number("amount/amount"), "product", limits.PRODUCTS),
        "The amount of each other product that one amount of this consumes.",
    ),
    shortfall_cost=Key(
        NumberOrWord(PER_AMOUNT, MARGIN),
        'The cost of each amount not made, or "margin": price less materials. Absent: make it all.',
    ),
    price=Key(PER_AMOUNT, "What each amount sells for."),
    material_cost=Key(PER_AMOUNT, "What the materials for each amount cost."),
    batch_size=Key(BATCH_SIZE, "Limits on the batch, in every zone."),
    changeover=Key(
        Either(CHANGEOVER_TIME, CHANGEOVER, short_for=("default",)),
        "The time lost before each campaign: a number, or {default, after}.",
        0,
    ),
    campaigns=Key(
        Number(whole=True, least=1, most=limits.CAMPAIGNS), "Its equal campaigns in each cycle.", 1
    ),
    seasonal=Key(
        Either(None, Weights(Number(), "season", limits.SEASONS, may_be_empty=False), SEASON_WEIGHTS),
        "Weights that divide its demand among the seasons: by name, or as a list. By default it is even.",
    ),
    holding_cost=Key(
        Either(PER_AMOUNT), "The cost of keeping one amount for a year, or a percentage of material_cost.", 0
    ),
    shelf_life=Key(Number("time"), "The elapsed time for which it keeps."),
    route=Key(ROUTE, "The steps, in order. Required unless a step table has them."),
)

REUSE = Record(
    merge=Key(
        Named(Text(), "stage", may_be_empty=False),
        "Each dropped stage, and the stage that takes over its task.",
        required=True,
    ),
    cleaning=Key(TIME, "Time to clean between the tasks.", 0),
    occupancy=Key(
        Named(Named(TIME, "stage"), "product"), "The time one batch holds a stage, by product and stage."
    ),
)

PARAMETER = Number("that of the input")
DISTRIBUTION = Record(
    normal=Key(ListOf(PARAMETER, "number", 2, 2), "[mean, standard deviation]"),
    uniform=Key(ListOf(PARAMETER, "number", 2, 2), "[low, high]"),
    triangular=Key(ListOf(PARAMETER, "number", 3, 3), "[low, mode, high]"),
)

UNITS = Record(
    time=Key(Text("a unit"), "The unit of times.", "h"),
    amount=Key(Text("a unit"), "The unit of amounts of product.", "kg"),
    size=Key(Text("a unit"), "The unit of equipment sizes.", "L"),
    currency=Key(Text("a label"), "The label of money. It is never converted."),
)
RULES = Record(
    rank=Key(Text(), "The rule that orders the moves.", "cost_per_hour"),
    max_tanks=Key(Number(whole=True), "The most tanks in the plant."),
    max_new_units=Key(Number(whole=True), "The most units bought."),
)
CAMPAIGNS = Record(
    whole_batches=Key(Flag(), "Size for whole batches, from an empty plant to an empty one.", False),
    overlap=Key(Flag(), "Whether a campaign may start while the last is still in the plant.", False),
    side_by_side=Key(Flag(), "Whether products that share no stage run at the same time.", False),
    mixed=Key(Flag(), "Whether batches of different products may follow one another in any order.", False),
    order=Key(
        Word(("listed", "best")),
        "Whether the search chooses the products' order. By default it does only side by side.",
    ),
    spread=Key(
        Word(("even", "alternating")),
        "The sequence of repeated campaigns. By default it is even wherever that cannot cost time.",
    ),
    cycles=Key(
        Number(whole=True, least=1, most=limits.CYCLES),
        "The like cycles, such as weeks, that each make their share of every demand in whole batches.",
        1,
    ),
)

DESIGN_FOR = Record(
    scenarios=Key(
        Weights(Number(), "scenario", may_be_empty=False),
        "The scenarios that one plant must serve: with weights, or a list if they are equal.",
    ),
    confidence=Key(Number(positive=True, most=1), "The least chance of making all demand."),
)

TABLE_FILES = ListOf(FILE, "file", most=limits.TABLE_FILES)
STEP_TABLES = Record(
    file=Key(Either(FILE, many=TABLE_FILES), "The table of steps, or a list of them.", required=True),
    yields=Key(Flag(), "Whether to read its yields, which its factors must then not include.", False),
)

HORIZON = Number("time", positive=True, large=True, per="yr")
SEASON_COUNT = Number(whole=True, least=1, most=limits.SEASONS)
STAGES = Named(STAGE, "stage", limits.STAGES, may_be_empty=False)
PRODUCTS = Named(PRODUCT, "product", limits.PRODUCTS, may_be_empty=False)
SCENARIO = Named(Data(verbatim=True), "dotted key")
UNCERTAINTY = Named(DISTRIBUTION, "dotted key")

RECIPE = Record(
    "x-",
    format=Key(Number(whole=True), "The version of the recipe format.", FORMAT),
    name=Key(Text("a title"), "A title. By default the file's name."),
    horizon=Key(HORIZON, "The production time available. Required, unless the seasons give it."),
    seasons=Key(
        Either(
            SEASON_COUNT, Named(Number("time", positive=True, large=True), "season", limits.SEASONS, False)
        ),
        "Equal parts of the calendar year: their number, or each one's production time by name.",
    ),
    units=Key(UNITS, "What plain numbers mean. Results use the same."),
    parallel=Key(PARALLEL, "Limits on parallel units at every stage. Existing units count."),
    modes=Key(Word(("shared", "per_product")), "Whether each product groups units its own way.", "shared"),
    economics=Key(ECONOMICS, "What turns prices into a yearly cost, which is then the objective."),
    campaigns=Key(CAMPAIGNS, "How campaigns are timed, and in which order they run."),
    calendar=Key(CALENDAR, "The working week. The horizon is then elapsed time, from a Monday at 00:00."),
    resources=Key(
        Named(RESOURCE, "resource"), 'The most of each that may be in use at once; "unlimited"; or an offer.'
    ),
    stages=Key(STAGES, "The equipment, by name.", required=True),
    products=Key(PRODUCTS, "What is to be made, by name.", required=True),
    routes=Key(
        Either(FILE, STEP_TABLES, TABLE_FILES, short_for=("file",)),
        "A .csv or .xlsx table of steps, relative to the recipe; a list of them; or {file, yields}.",
    ),
    demands=Key(FILE, "A .csv or .xlsx table of demands by year, season or month, relative to the recipe."),
    reuse=Key(Named(REUSE, "reuse option"), "Options to let one stage do the task of another."),
    rules=Key(RULES, "How moves are ranked and limited."),
    scenarios=Key(Named(SCENARIO, "scenario"), "Named sets of dotted-key overrides."),
    uncertainty=Key(UNCERTAINTY, "The distribution of each uncertain input, by dotted key."),
    design_for=Key(DESIGN_FOR, "An uncertain future to design for, instead of the plain numbers."),
    plugins=Key(Named(Data(), "plugin"), "Settings by plugin name."),
)


def json_schema() -> Schema:
    """The recipe format as JSON Schema, in the draft that editors support best."""
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Batchwright recipe"}
    return head | RECIPE.schema() | {"definitions": {"route": ROUTE.schema(), "step": STEP.schema()}}
