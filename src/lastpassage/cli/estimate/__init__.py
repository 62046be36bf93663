"""The commands that load files and estimate."""
