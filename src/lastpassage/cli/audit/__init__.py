"""The commands that audit results."""
