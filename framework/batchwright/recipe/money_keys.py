"""The keys that say what equipment and running it cost: offers, price books and `economics`."""

from __future__ import annotations

from batchwright.recipe import limits
from batchwright.recipe.containers import Either, Key, ListOf, Named, Record
from batchwright.recipe.shapes import CostIndex, Number, Text

SIZE = Number("size", positive=True)
MONEY = Number("money", large=True)
EXPONENT = Number(most=limits.EXPONENT)
FACTOR = Number(positive=True)
INDEX = CostIndex(positive=True)
YEARLY_SHARE = Number(most=1, yearly=True)
FILE = Text("a file's path")

SIZE_RANGE = Record(
    {
        "min": Key(Number("size"), "The smallest size that can be bought.", 0),
        "max": Key(SIZE, "The largest size that can be bought. Required unless a price book has it."),
    }
)
SIZES = Either(SIZE, SIZE_RANGE, ListOf(SIZE, "size"), short_for=("min", "max"))

_LAW_KEYS = {
    "fixed": Key(MONEY, "The part of the cost that does not depend on the unit's size.", 0),
    "factor": Key(MONEY, "The cost is fixed + factor·size^exponent.", 0),
    "exponent": Key(EXPONENT, "How the cost grows with size. A quote must state it.", 1),
    "price": Key(MONEY, "A quoted price, scaled as price·(size/at)^exponent."),
    "at": Key(SIZE, "The size that was quoted."),
}
LAW = Either(MONEY, Record(_LAW_KEYS), short_for=("fixed",))
COST = Either(
    MONEY,
    Record(
        {
            **_LAW_KEYS,
            "table": Key(Named(MONEY, "size", may_be_empty=False), "The price of each size on offer."),
            "type": Key(Text(), "A type in the price book, which gives the law and its range of sizes."),
            "index": Key(INDEX, "The cost index when this price held. See economics.cost_index."),
        }
    ),
    short_for=("fixed",),
)
OFFER_KEYS = {
    "size": Key(SIZES, "What can be bought: {min, max}, one size, or a list of sizes."),
    "cost": Key(
        COST, "The price of a unit: {fixed, factor, exponent}, {price, at, exponent}, {table} or {type}."
    ),
}

_ORIGIN_KEYS = {
    "currency": Key(Text("a label"), "The currency of the prices. By default the recipe's."),
    "index": Key(INDEX, "The cost index when the prices held."),
    "source": Key(Text("a text"), "Where the prices come from."),
}
BOOK_TYPE = Record(
    {
        "description": Key(Text("a text"), "What kind of equipment this is."),
        "unit": Key(Text("a unit"), "The unit of the sizes in this law.", required=True),
        "size": Key(SIZE_RANGE, "The sizes for which the law holds: {min, max}.", required=True),
        "cost": Key(LAW, "The price: {fixed, factor, exponent} or {price, at, exponent}.", required=True),
        **_ORIGIN_KEYS,
    }
)
PRICE_BOOK = Record(
    {
        "name": Key(Text("a title"), "A title. By default the file's name."),
        "caution": Key(Text("a text"), "What every recipe that uses these prices is told."),
        **_ORIGIN_KEYS,
        "types": Key(
            Named(BOOK_TYPE, "type", may_be_empty=False), "The law of each type of equipment.", required=True
        ),
    }
)

ECONOMICS = Record(
    {
        "life": Key(
            Number("time", positive=True), "The years over which capital is recovered.", required=True
        ),
        "interest": Key(YEARLY_SHARE, "The yearly rate, as 0.1 or 10%.", 0),
        "installation": Key(FACTOR, "Installed cost ÷ purchase price.", 1),
        "maintenance": Key(YEARLY_SHARE, "A yearly share of the installed cost.", 0),
        "hourly_cost": Key(Number("money/time"), "Money for each hour that the plant runs.", 0),
        "price_book": Key(
            Either(FILE, PRICE_BOOK),
            "A .yaml, .csv or .xlsx price book, relative to the recipe, or its content.",
        ),
        "cost_index": Key(INDEX, "Today's cost index, to which prices that state an index are scaled."),
        "exchange_rate": Key(FACTOR, "What one unit of the price book's currency costs in the recipe's."),
    }
)
