"""`python -m lastpassage` is the `lastpassage` command."""

from lastpassage.cli.app import main

if __name__ == "__main__":
    main()
