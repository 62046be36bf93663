"""Clients of the live data services.

A source is a module here with a `FEEDS` mapping from each input that it serves to a function that takes
a `Query` and returns a `Reply`. Its file's name is its name in `[sources]`.

No client has been run against its live service. Each is tested over HTTP against a stand-in, and each
module says what recorded replies have shown and what is unverified.
"""
