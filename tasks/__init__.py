"""Thin Prefect tasks: fetching, and the five steps of an estimate."""
