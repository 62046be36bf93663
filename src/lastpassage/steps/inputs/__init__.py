"""The parts of step 1: which prices, reports and quotes each result rests on."""
