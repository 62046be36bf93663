"""Tests both methods against quoted curves, their own history and realised recoveries.

Each test has a module, and gives a record of figures whose fields are those of the command's JSON.
"""
