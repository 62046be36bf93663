"""Stage 3: a plan followed, giving frames of dated numbers in native units."""
