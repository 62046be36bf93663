"""Around the steps: the dates of a run, its jobs, and their results as rows to store."""
