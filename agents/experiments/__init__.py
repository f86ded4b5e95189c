"""Whole pieces of work that end in files.

_training     training into a run's folder
_benchmark    tasks × policies × seeds
_export       a policy as arrays and a C header
paper/        the paper's figures
reports/      a benchmark's tables and page
jobs/         running independent jobs, and keeping their results
plots/        pictures
"""

from ._benchmark import plan_benchmark
from ._export import export
from ._training import Run, require_tensorboard, train

__all__ = ["Run", "export", "plan_benchmark", "require_tensorboard", "train"]
