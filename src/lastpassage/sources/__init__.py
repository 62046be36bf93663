"""Where inputs come from: files, live services and the simulated market."""
