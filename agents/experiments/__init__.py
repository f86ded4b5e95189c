"""Whole pieces of work that end in files.

_training      training into a run's folder; `_signals` lets it stop at a checkpoint
_run_and_report       benchmarks, sweeps and the paper's figures: plan, run, report
_python_api        those as calls from Python
_simulation    one node's run, slot by slot
_optimum_picture       the optimum's picture
_export        a policy as arrays and a C header
paper/         the paper's figures
reports/       tables and pages
jobs/          running independent jobs, and keeping their results
plots/         pictures
"""

from ._export import export
from ._optimum_picture import draw_optimum
from ._python_api import benchmark, figures, report, sweep
from ._run_and_report import rebuild_report, run_benchmark, run_figures, run_sweep
from ._simulation import simulate
from ._training import Run, require_tensorboard, train

__all__ = [
    "Run", "benchmark", "draw_optimum", "export", "figures", "rebuild_report", "report", "require_tensorboard",
    "run_benchmark", "run_figures", "run_sweep", "simulate", "sweep", "train",
]  # fmt: skip
