"""The paper's Figs. 2 to 10.

_load_sweeps     their settings and data
_figures    drawing and writing them
"""

from ._figures import plan_figures, write_figures
from ._load_sweeps import FIGURES, PROTOCOL

__all__ = ["FIGURES", "PROTOCOL", "plan_figures", "write_figures"]
