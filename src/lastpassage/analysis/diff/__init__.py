"""Why an LGD moved: the comparison, each cause's share, and the words of the daily notice."""
