"""A table of text, and what one cell can mean: a date, a number, a unit or a code. Every stage uses it."""
