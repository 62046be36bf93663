"""Stage 1: bytes to tables of text, whatever the container and the encoding."""
