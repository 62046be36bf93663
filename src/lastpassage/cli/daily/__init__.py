"""The commands of the daily job."""
