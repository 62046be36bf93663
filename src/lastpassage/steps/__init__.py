"""The five steps from stored inputs to result rows, free of Prefect and of the database."""
