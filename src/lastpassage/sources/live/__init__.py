"""Clients of the live data services.

A source is a module here with a `FEEDS` mapping from each input that it serves to a function that takes
a `Query` and returns a `Reply`. Its file's name is its name in `[sources]`.
"""
