"""The last-passage-time model: pure maths on arrays, with no I/O."""
