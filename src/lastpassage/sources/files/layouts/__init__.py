"""Stage 2: a table to a plan, which says where the header is and what each column holds."""
