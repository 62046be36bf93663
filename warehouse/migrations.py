"""The format's version, and the steps from each released format to the next."""

# MIGRATIONS[n] holds the statements that turn format n + 1 into format n + 2. Views, macros and comments
# are rebuilt after every upgrade, so a change to those alone needs only an empty entry.
# Each format has a fixture in tests/data/warehouses. DuckDB cannot add a NOT NULL column.
MIGRATIONS: list[tuple[str, ...]] = []


def current_format() -> int:
    return len(MIGRATIONS) + 1
