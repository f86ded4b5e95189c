"""Train an agent. Running `python train.py ...` is the same as running the command `eh-gym train ...`."""

import sys

from eh_agents.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
