"""`python -m eh_agents` runs the `eh-gym` command."""

from .cli import main

if __name__ == "__main__":
    main()
