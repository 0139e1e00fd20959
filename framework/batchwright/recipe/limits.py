"""How large a recipe may be. Each limit is far above real use, and keeps a refusal quick."""

FILE_BYTES = 5_000_000
WORKBOOK_BYTES = 50_000_000
NESTING = 30
VALUES = 500_000
VALUE_CHARACTERS = 100  # A longer text counts as several values, so that aliases cannot multiply it unseen.
ALIASED_VALUES = 200_000
PRODUCTS = 1000
STAGES = 500
ROUTE_STEPS = 500
SIDE_ROUTE_DEPTH = 8  # Each side route within another takes three levels of the nesting.
NEEDS_DEPTH = 100
TABLE_ROWS = 50_000
TABLE_COLUMNS = 2500  # Two matrices side by side, each with a column for every product.
MATRIX_COLUMNS = 100_000
TABLE_FILES = 10
WORKBOOK_ROWS = 250_000
WORKBOOK_CELLS = 2_000_000
UNIT_COUNT = 100
LOADS = 100
CAMPAIGNS = 100
CYCLES = 10_000  # More than a year has hours.
CAMPAIGNS_IN_ALL = PRODUCTS * CAMPAIGNS  # A schedule lists those of every cycle.
YEARS = 100
SEASONS = 53  # The weeks of a year.
ENTRIES = 1000
NAME = 1000
PROBLEMS = 100

# Together these keep every price and time within the range of a float.
LARGEST = 1e15
SMALLEST = 1e-15
EXPONENT = 8
