"""Tests each method against quoted curves, their own history and realised recoveries.

Each test has a module, and gives a record of figures whose fields are those of the command's JSON. There
the entries of `by_name`, one per method and benchmark, stand beside the other fields.
"""
