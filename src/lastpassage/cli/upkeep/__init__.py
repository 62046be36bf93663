"""The commands that correct a mistake, and look after the warehouse."""
