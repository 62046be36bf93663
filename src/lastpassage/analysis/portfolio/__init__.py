"""A holdings file, and what its positions can be expected to lose."""
