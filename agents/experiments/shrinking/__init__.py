"""Finding a policy that is small enough for a budget of bytes, and costs as little as possible.

The candidates are tables and perceptrons like any others, so they are stored, run and exported by the usual code.

    _budget       a limit on a policy's size
    _selection    making the candidates, and choosing the best
    _coarsening   a table with shorter axes
    _imitation    a small perceptron that is fitted to the original's actions
    _trials       running the candidates, on the tuning streams and the training period
"""

from ._budget import Budget
from ._selection import best_within
from ._trials import Trials

__all__ = ["Budget", "Trials", "best_within"]
