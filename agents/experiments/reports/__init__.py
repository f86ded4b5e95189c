"""What is made of jobs' results.

_benchmark, _sweep    the files of each, written to a folder
_summary, _gap_picture       a benchmark's rows, with intervals over seeds, and their picture
_folds                pooling the folds of a trace
_tables, _markup      rows as text, Markdown and LaTeX
_common_files                 CSV files and the page
_experiment_output              what is handed back
"""

from ._benchmark import write_benchmark
from ._experiment_output import Outcome
from ._sweep import check_figures, write_sweep

__all__ = ["Outcome", "check_figures", "write_benchmark", "write_sweep"]
