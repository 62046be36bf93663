"""Reads the files that analysts have."""
