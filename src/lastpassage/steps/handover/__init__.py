"""The types that pass from step to step. Each array has one entry per company and date."""
