from ._style import save
from ._trace import trace_figure

__all__ = ["save", "trace_figure"]
