"""Stage 3: a plan followed, giving frames of numbers in native units."""
