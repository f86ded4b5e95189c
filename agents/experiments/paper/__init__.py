"""Figs. 2 to 10 of Sharma, Mukherji, Joseph and Gupta, each of which shows policies' mean queues against the load.

_catalog       the policies, the loads and the stability limits of each figure
_load_sweeps   planning and doing the jobs that compute a figure's points
_figures       drawing the figures, and writing their files
"""

from ._catalog import FIGURES, PROTOCOL
from ._figures import write_figures
from ._load_sweeps import plan_figures

__all__ = ["FIGURES", "PROTOCOL", "plan_figures", "write_figures"]
