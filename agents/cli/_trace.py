"""`eh-gym trace`: show what was understood of a weather or logger file."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ._options import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from eh_gym.traces import Trace

_DAY = 86400.0
_MAX_POINTS = 4000
_RATE_UNITS = {"J/m2": "W/m²", "J": "W", "bit": "bit/s"}


def trace(
    file: Annotated[Path, typer.Argument(help="A weather file, or a logger's delimited text.")],
    column: Annotated[str | None, typer.Option(help="The readings, by name or by number from 1.")] = None,
    unit: Annotated[str | None, typer.Option(help="Their unit, such as W/m2, MJ/m2, mW or byte.")] = None,
    step: Annotated[float | None, typer.Option(help="Seconds between rows, if stamps do not say.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text's encoding, such as cp1251.")] = None,
    time_column: Annotated[
        str | None, typer.Option(help="The stamps; 'date+time' joins two columns, 'none' ignores them.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the trace in this PNG, PDF or SVG file.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the picture if it exists.")] = False,
    json: Json = False,
) -> None:
    """Show what was understood of a weather or logger file."""
    from eh_gym.errors import InputError
    from eh_gym.traces import read_trace

    from ..storage._files import refuse_to_replace, to_json

    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}")
    refuse_to_replace([plot] if plot else [], overwrite)
    read = read_trace(
        file,
        column=column,
        unit=unit,
        step=step,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        time_column=time_column,
    )
    if plot:
        try:
            _plot(read, file.name, plot)
        except OSError as error:
            raise InputError(f"cannot write the plot to {plot}: {error.strerror or error}") from None
        typer.echo(f"Wrote {plot}", err=True)
    typer.echo(to_json(_summary(read)) if json else _report(read))


def _summary(read: "Trace") -> dict[str, Any]:
    fields = {name: value for name, value in vars(read).items() if name != "amounts"}
    return fields | {"intervals": len(read.amounts), "mean_per_s": _mean_rate(read)}


def _mean_rate(read: "Trace") -> float:
    return float(read.amounts.mean() / read.interval_s)


def _report(read: "Trace") -> str:
    minutes, seconds = divmod(int(read.start_s), 60)
    rate_unit = _RATE_UNITS[read.amount_unit]
    facts = {
        "Format": read.format,
        "Column": read.column,
        "Unit": read.unit,
        "Rows": f"{read.rows:,}",
        "Interval": f"{read.interval_s:g} s",
        "Span": f"{len(read.amounts) * read.interval_s / _DAY:,.4g} days, "
        f"from {minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
        "Missing": f"{read.missing:,}",
        "Negative": f"{read.negative:,}",
    }
    if read.total_wh is not None:
        total = f"{read.total_wh:,.2f}" if read.total_wh >= 100 else f"{read.total_wh:.5g}"
        facts["Total"] = f"{total} {rate_unit.replace('W', 'Wh')} measured"
    facts["Mean"] = f"{_mean_rate(read):.5g} {rate_unit}" + (", gaps filled" if read.missing else "")
    lines = [f"{name:<9} {value}" for name, value in facts.items()] + [f"- {note}" for note in read.notes]
    charset = sys.stdout.encoding or "utf-8"
    return "\n".join(lines).replace("²", "2").encode(charset, "backslashreplace").decode(charset)


def _plot(read: "Trace", name: str, path: Path) -> None:
    from matplotlib.figure import Figure

    from ..experiments.plots._style import save

    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    _draw(axes, read)
    title = ": ".join(filter(_is_drawable, (name, read.column)))
    axes.set_title(title if len(title) <= 64 else title[:61] + "...", loc="left", parse_math=False, usetex=False)
    save(figure, path)


def _is_drawable(text: str) -> bool:
    """Whether the font has every character."""
    from matplotlib.font_manager import FontProperties, findfont, get_font

    glyphs = get_font(findfont(FontProperties())).get_charmap()
    return all(ord(character) in glyphs for character in text)


def _draw(axes: "Axes", read: "Trace") -> None:
    """Every interval of a short trace; the peak and mean of each day, or of more, for a long one."""
    import numpy as np

    rates, interval = read.amounts / read.interval_s, read.interval_s
    span = len(rates) * interval
    group = -(-len(rates) // _MAX_POINTS)
    if span > 31 * _DAY:
        group = max(group, round(_DAY / interval))
    bounds = np.append(np.arange(0, len(rates), group), len(rates))
    time_name, time_unit = ("Days", _DAY) if span > 2 * _DAY else ("Hours", 3600.0)
    edges = bounds * interval / time_unit
    if group > 1:
        period = "day" if group * interval == _DAY else f"{group * interval:g} s"
        peaks = np.maximum.reduceat(rates, bounds[:-1])
        axes.stairs(peaks, edges, fill=True, color="#f3d9a4", label=f"Peak of each {period}")
    means = np.add.reduceat(rates, bounds[:-1]) / np.diff(bounds)
    axes.stairs(means, edges, baseline=None, color="#b45309", label="Mean")
    if group > 1:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    filled = f" ({read.missing:,} missing intervals filled)" if read.missing else ""
    axes.set(xlabel=f"{time_name} from the start{filled}", ylabel=_RATE_UNITS[read.amount_unit])
    axes.set(xlim=(0, edges[-1]), ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
