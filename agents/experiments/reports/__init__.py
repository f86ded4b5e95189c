"""Reports: the data files, tables, pictures and HTML page that are made from the results of an experiment's jobs.

A benchmark:
    _benchmark           writing all of its files
    _summary             summarising each policy over its seeds, and comparing learners with baselines
    _rows                the rows that such a summary consists of
    _folds               pooling the folds of a trace
    _tables              the summary as tables of text
    _gap_picture         the picture of each policy's gap to the optimum

A sweep:
    _sweep               writing all of its files
    _sweep_points        summarising each policy at each value
    _life_sweep          the same for a sweep whose points are scored by lives

Lives:
    _lives               the tables and the files of `life` and `size`

All of them:
    _common_files        writing the CSV files, the tables and the page, whose templates are in `templates/`
    _markup              a table of text, and its Markdown and LaTeX
    _experiment_output   what an experiment returns to the command line or to Python
"""

from ._benchmark import write_benchmark
from ._experiment_output import Outcome
from ._life_sweep import check_plotted_life_columns, life_columns_plotted_in, write_life_sweep
from ._lives import LIFE_FILES, SIZING_FILES, lives_table, sizing_table, write_lives, write_sizing
from ._markup import Table
from ._sweep import columns_plotted_in, write_sweep
from ._sweep_points import check_plotted_columns

__all__ = [
    "LIFE_FILES", "SIZING_FILES", "Outcome", "Table", "check_plotted_columns", "check_plotted_life_columns",
    "columns_plotted_in", "life_columns_plotted_in", "lives_table", "sizing_table", "write_benchmark",
    "write_life_sweep", "write_lives", "write_sizing", "write_sweep",
]  # fmt: skip
