"""What a warehouse holds: its columns, tables, views and macros, and how an older file is upgraded."""
