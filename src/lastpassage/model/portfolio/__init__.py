"""A portfolio's loss from defaults, by simulation. It is ours, and no part of the paper."""
