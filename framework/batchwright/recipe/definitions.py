"""Every key of a recipe. The reader, the overrides and the JSON Schema all work from these."""

from __future__ import annotations

from batchwright.recipe import limits
from batchwright.recipe.containers import Either, Key, ListOf, Named, Record
from batchwright.recipe.shapes import Data, Flag, Number, Schema, Text, Word

FORMAT = 1

TIME = Number("time")
SIZE = Number("size", positive=True)
MONEY = Number("money", large=True)
EXPONENT = Number(most=limits.EXPONENT)
COUNT = Number(whole=True, least=1, most=limits.UNIT_COUNT)

FILE = Text("a file's path")

COUNTS = Either(
    COUNT,
    Record({"min": Key(COUNT, "The fewest allowed.", 1), "max": Key(COUNT, "The most allowed.")}),
    short_for=("max",),
)
PARALLEL = Record(
    {
        "in_phase": Key(COUNTS, "Units that share one batch: a maximum, or {min, max}.", 4),
        "out_of_phase": Key(COUNTS, "Groups that take batches in turn: a maximum, or {min, max}.", 4),
    }
)

SIZES = Either(
    SIZE,
    Record(
        {
            "min": Key(Number("size"), "The smallest size that can be bought.", 0),
            "max": Key(SIZE, "The largest size that can be bought.", required=True),
        }
    ),
    ListOf(SIZE, "size"),
    short_for=("min", "max"),
)
COST = Either(
    MONEY,
    Record(
        {
            "fixed": Key(MONEY, "The part of a unit's price that does not depend on its size.", 0),
            "factor": Key(Number("money"), "The price is fixed + factor·size^exponent.", 0),
            "exponent": Key(EXPONENT, "How the price grows with size. A quote must state it.", 1),
            "price": Key(MONEY, "A quoted price, scaled as price·(size/at)^exponent."),
            "at": Key(SIZE, "The size that was quoted."),
            "table": Key(Named(MONEY, "size", may_be_empty=False), "The price of each size on offer."),
        }
    ),
    short_for=("fixed",),
)
OFFER_KEYS = {
    "size": Key(SIZES, "What can be bought: {min, max}, one size, or a list of sizes."),
    "cost": Key(COST, "The price of a unit: {fixed, factor, exponent}, {price, at, exponent} or {table}."),
}
GROUP = Either(SIZE, many=ListOf(SIZE, "size", most=limits.UNIT_COUNT))

STAGE = Record(
    {
        "kind": Key(Word(("batch", "semicontinuous", "storage")), "The kind of equipment.", "batch"),
        **OFFER_KEYS,
        "unit": Key(Text("a unit"), "This stage's size unit, where it differs from the recipe's."),
        "parallel": Key(PARALLEL, "Overrides the recipe's limits on parallel units, key by key."),
        "existing": Key(
            Either(SIZE, many=ListOf(GROUP, "group", 0, limits.UNIT_COUNT)),
            "Installed units: a list of out-of-phase groups, each a list of in-phase sizes.",
        ),
        "expansion": Key(Record(OFFER_KEYS), "Capacity that can be added to an existing unit."),
        "availability": Key(Number(most=1), "The chance that a unit is working.", 1),
        "cleaning": Key(TIME, "Time to clean between two tasks of one batch.", 0),
        "only_with": Key(Text(), "The optional tank without which this stage is not built."),
        "optional": Key(Flag(), "Whether the search decides if this tank is built.", False),
        "rule": Key(Word(("sum", "largest", "transfer_credit")), "How this tank is sized.", "sum"),
        "balance": Key(Word(("matched", "free")), "Whether both sides of the tank keep one rate.", "matched"),
        "max_batch_ratio": Key(Number(least=1), "The largest ratio of the batches on the tank's two sides."),
    }
)

TIME_LAW = Record(
    {
        "fixed": Key(TIME, "The part of the time that does not depend on the batch.", 0),
        "factor": Key(TIME, "The time is fixed + factor·batch^exponent.", 0),
        "exponent": Key(EXPONENT, "How the time grows with the batch in one unit.", 1),
    }
)
STEP = Record(
    {
        "stage": Key(Text(), "The stage that does this step.", required=True),
        "size_factor": Key(Number("size/amount", positive=True), "Size needed for each amount of product."),
        "duty_factor": Key(Number("size/amount", positive=True), "Throughput for each amount of product."),
        "time": Key(
            Either(TIME, TIME_LAW, short_for=("fixed",)),
            "Processing time of a batch: a number, or {fixed, factor, exponent}.",
        ),
    }
)
ROUTE = ListOf(STEP, "step", most=limits.ROUTE_STEPS)

BATCH = Number("amount", positive=True)
PRODUCT = Record(
    {
        "demand": Key(Number("amount", large=True), "The amount wanted within the horizon.", required=True),
        "shortfall_cost": Key(
            Number("money/amount"), "The cost of each amount not made. Absent: make it all."
        ),
        "batch_size": Key(
            Record(
                {
                    "min": Key(Number("amount"), "The smallest batch allowed.", 0),
                    "max": Key(BATCH, "The largest batch allowed."),
                }
            ),
            "Limits on the batch, in every zone.",
        ),
        "changeover": Key(TIME, "The time lost if the product is made at all.", 0),
        "route": Key(ROUTE, "The steps, in order. Required unless a step table has them."),
    }
)

REUSE = Record(
    {
        "merge": Key(
            Named(Text(), "stage", may_be_empty=False),
            "Each dropped stage, and the stage that takes over its task.",
            required=True,
        ),
        "cleaning": Key(TIME, "Time to clean between the tasks.", 0),
        "occupancy": Key(
            Named(Named(TIME, "stage"), "product"), "The time one batch holds a stage, by product and stage."
        ),
    }
)

PARAMETER = Number("that of the input")
DISTRIBUTION = Record(
    {
        "normal": Key(ListOf(PARAMETER, "number", 2, 2), "[mean, standard deviation]"),
        "uniform": Key(ListOf(PARAMETER, "number", 2, 2), "[low, high]"),
        "triangular": Key(ListOf(PARAMETER, "number", 3, 3), "[low, mode, high]"),
    }
)

UNITS = Record(
    {
        "time": Key(Text("a unit"), "The unit of times.", "h"),
        "amount": Key(Text("a unit"), "The unit of amounts of product.", "kg"),
        "size": Key(Text("a unit"), "The unit of equipment sizes.", "L"),
        "currency": Key(Text("a label"), "The label of money. It is never converted."),
    }
)
RULES = Record(
    {
        "rank": Key(Text(), "The rule that orders the moves.", "cost_per_hour"),
        "max_tanks": Key(Number(whole=True), "The most tanks in the plant."),
        "max_new_units": Key(Number(whole=True), "The most units bought."),
    }
)

STAGES = Named(STAGE, "stage", limits.STAGES, may_be_empty=False)
PRODUCTS = Named(PRODUCT, "product", limits.PRODUCTS, may_be_empty=False)
SCENARIO = Named(Data(verbatim=True), "dotted key")
UNCERTAINTY = Named(DISTRIBUTION, "dotted key")

RECIPE = Record(
    {
        "format": Key(Number(whole=True), "The version of the recipe format.", FORMAT),
        "name": Key(Text("a title"), "A title. By default the file's name."),
        "horizon": Key(
            Number("time", positive=True, large=True), "The production time available.", required=True
        ),
        "units": Key(UNITS, "What plain numbers mean. Results use the same."),
        "parallel": Key(PARALLEL, "Limits on parallel units at every stage. Existing units count."),
        "modes": Key(
            Word(("shared", "per_product")), "Whether each product groups units its own way.", "shared"
        ),
        "stages": Key(STAGES, "The equipment, by name.", required=True),
        "products": Key(PRODUCTS, "What is to be made, by name.", required=True),
        "routes": Key(
            Either(FILE, many=ListOf(FILE, "file", most=limits.TABLE_FILES)),
            "A .csv or .xlsx table of steps, or a list of them, relative to the recipe.",
        ),
        "reuse": Key(Named(REUSE, "reuse option"), "Options to let one stage do the task of another."),
        "rules": Key(RULES, "How moves are ranked and limited."),
        "scenarios": Key(Named(SCENARIO, "scenario"), "Named sets of dotted-key overrides."),
        "uncertainty": Key(UNCERTAINTY, "The distribution of each uncertain input, by dotted key."),
        "plugins": Key(Named(Data(), "plugin"), "Settings by plugin name."),
    },
    spare_prefix="x-",
)


def json_schema() -> Schema:
    """The recipe format as JSON Schema, in the draft that editors support best."""
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Batchwright recipe"}
    return head | RECIPE.schema()
