"""The commands that use results."""
