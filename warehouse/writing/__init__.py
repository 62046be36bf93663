"""Writing: each change goes to a private copy, which is then published whole."""
