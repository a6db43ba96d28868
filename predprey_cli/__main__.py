"""`python -m predprey_cli`, for when the `predprey` script is not on the PATH."""

from .cli.main import main

if __name__ == "__main__":
    main()
