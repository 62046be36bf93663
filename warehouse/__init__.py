"""The DuckDB warehouse: schema, migrations, views, reads and publishing."""
