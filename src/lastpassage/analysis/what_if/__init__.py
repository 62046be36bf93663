"""A result after a change to its inputs."""
