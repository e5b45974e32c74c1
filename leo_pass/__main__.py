"""`python -m leo_pass`."""

from leo_pass.cli import main

if __name__ == "__main__":
    main()
