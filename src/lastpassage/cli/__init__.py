"""The command line. `app` lists the commands, and each group in `--help` is a subpackage."""
