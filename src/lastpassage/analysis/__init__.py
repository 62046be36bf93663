"""Explains, audits and applies stored results."""
