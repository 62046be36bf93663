"""What stands after corrections. No query outside this package mentions a void or a rename."""
