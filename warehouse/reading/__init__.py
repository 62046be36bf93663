"""Reading: the queries that the steps and the commands ask."""
