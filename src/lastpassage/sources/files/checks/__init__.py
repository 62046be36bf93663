"""Stage 4: frames to rows that can be stored, with what is refused, left out or flagged on the way."""
