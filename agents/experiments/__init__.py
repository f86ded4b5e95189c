"""Whole pieces of work that end in files: training runs, benchmarks, sweeps, pictures and exports.

One policy:
    _training          training a learner into a run's folder, and scoring it
    _signals           putting off Ctrl-C until a checkpoint can be saved
    _export            writing a trained policy as NumPy arrays and a C header
    _c_header          filling in that header from the templates in `templates/`
    shrinking/         finding a smaller policy, for an export within a budget
    _simulation        one node's run, slot by slot
    _optimum_picture   the picture of the optimal policy beside the baselines

Lives:
    _life              `life` and `size`, with their folders

Benchmarks, sweeps and the paper's figures:
    _run_and_report    planning their jobs, running them, and writing the report
    _python_api        the same as single calls that return a DataFrame
    jobs/              running independent jobs, and storing their results
    reports/           making tables and pages from those results
    paper/             the settings and the drawing of the paper's figures

All of them use `plots/`, which draws the pictures.
"""

from ._export import ORIGINAL, WRITTEN, Export, export
from ._life import life, run_lives, run_sizing
from ._optimum_picture import draw_optimum
from ._python_api import benchmark, figures, report, sweep
from ._run_and_report import rebuild_report, run_benchmark, run_figures, run_sweep, sweep_sizes
from ._simulation import simulate
from ._training import Run, require_tensorboard, train

__all__ = [
    "ORIGINAL", "WRITTEN", "Export", "Run", "benchmark", "draw_optimum", "export", "figures", "life", "rebuild_report",
    "report", "require_tensorboard", "run_benchmark", "run_figures", "run_lives", "run_sizing", "run_sweep", "simulate",
    "sweep", "sweep_sizes", "train",
]  # fmt: skip
