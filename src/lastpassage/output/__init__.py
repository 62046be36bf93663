"""What the user reads or keeps: one model of a document, its writers, and files."""
