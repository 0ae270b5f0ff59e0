"""How large an input may be. Each limit is far above real use: see docs/reference/tables.md."""

from pybid.data.errors import InputError

MB = 2**20

CASE_BYTES = 64 * MB
BUSES = 250_000
MATRIX_ROWS = 500_000  # in one table of a case
CASE_NUMBERS = 20_000_000  # written in a case file, or computed by its statements
CASE_TOKENS = 100_000  # outside the rows of plain numbers
NESTING = 32
COST_TERMS = 1_000
MAGNITUDE = 1e15  # solvers take larger numbers for infinity

TABLE_BYTES = 128 * MB
ARCHIVE_BYTES = 512 * MB  # of an exchange's files
UNPACKED_BYTES = 256 * MB  # of an Excel, Parquet or .mat file
TABLE_ROWS = 5_000_000
TABLE_CELLS = 20_000_000
HOURS = 100_000
BUS_HOURS = 100_000_000
SEGMENTS = 1_000
ROW_HOURS = 10_000_000  # a row counts once for each hour that it holds for

STORES = 2_000
START_TIERS = 50  # of one unit
RESERVE_PRODUCTS = 50
RESERVE_ZONES = 1_000  # a product with its area and its units
RESERVE_TERMS = 10_000_000  # units × products × zones
RESERVE_OFFERS = 200_000  # pairs of a seller and a product
INTERFACES = 2_000
LIMIT_ROWS = 100_000
INTERFACE_ROWS = 100_000
CONTINGENCIES = 100_000
SCENARIOS = 10_000
SCENARIO_HOURS = 2_000_000
CONTRACT_HOURS = 2_000_000
CONTRACT_TERMS = 2_000_000_000  # contract-hours × buses
HUBS = 20_000
COMPANIES = 5_000


def check_limit(count: int, limit: int, what: str, where: str) -> None:
    if count > limit:
        raise InputError(f"{where}: more than {limit:,} {what}, which is the limit")


def check_size(size: int, limit: int, where: str, what: str = "the file") -> None:
    if size > limit:
        raise InputError(f"{where}: {what} is larger than {limit // MB} MB, which is the limit")
