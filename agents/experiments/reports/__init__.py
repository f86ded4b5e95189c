"""What is made of jobs' results.

_summary           tidy rows, with intervals over seeds
_tables, _markup   those as text, Markdown and LaTeX
_gaps              those as a picture
_files             all of it written to a folder, with one page
"""

from ._files import write_report
from ._summary import Report, summarise
from ._tables import Table, overview

__all__ = ["Report", "Table", "overview", "summarise", "write_report"]
