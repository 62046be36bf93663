"""The format's version, and the steps from each released format to the next."""

# MIGRATIONS[n] holds the statements that turn format n + 1 into format n + 2. Every upgrade first adds the
# declared tables and columns that the file lacks, and ends by rebuilding the views, macros and comments.
# So a format that only adds needs an empty entry. Each format has a fixture in tests/data/warehouses.
MIGRATIONS: list[tuple[str, ...]] = [()]


def current_format() -> int:
    return len(MIGRATIONS) + 1
