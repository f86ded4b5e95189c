"""`python train.py ...` is `eh-gym train ...`."""

import sys

from eh_agents.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
