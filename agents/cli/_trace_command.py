"""`eh-gym trace`: show what was understood of a weather or logger file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ._options import Json

if TYPE_CHECKING:
    from eh_gym.traces import Trace

_HOUR = 3600.0
_DAY = 86400.0
_RATE_UNITS = {"J/m2": "W/m²", "J": "W", "bit": "bit/s"}


def trace(
    file: Annotated[Path, typer.Argument(help="A weather or logger file: text, a workbook, Parquet, gzip or zip.")],
    column: Annotated[str | None, typer.Option(help="The readings, by name or by number from 1.")] = None,
    unit: Annotated[str | None, typer.Option(help="Their unit, such as W/m2, MJ/m2, mW, mA or byte.")] = None,
    step: Annotated[float | None, typer.Option(help="Seconds of an interval, if not those of the stamps.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text's encoding, such as cp1251.")] = None,
    time_column: Annotated[
        str | None, typer.Option(help="The stamps; 'date+time' joins columns, 'none' ignores them.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Read only these rows. May be repeated.")
    ] = None,
    skip_rows: Annotated[int, typer.Option(help="Lines to pass over at the top of the file.")] = 0,
    missing: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="A code for no reading, such as -9. May be repeated.")
    ] = None,
    hold: Annotated[bool, typer.Option("--hold", help="Each reading lasts until the next row. Needs --step.")] = False,
    lux_per_wm2: Annotated[float | None, typer.Option(help="The lux in 1 W/m2 of the light; daylight has 120.")] = None,
    sheet: Annotated[str | None, typer.Option(help="A workbook's sheet, by name or by number from 1.")] = None,
    time_format: Annotated[
        str | None, typer.Option(help="The spelling of the stamps, such as '%d/%m/%Y %I:%M %p'.")
    ] = None,
    time_unit: Annotated[str | None, typer.Option(help="The unit of a clock that counts, such as s, ms or us.")] = None,
    voltage: Annotated[float | None, typer.Option(help="The fixed voltage, in volts, of a measured current.")] = None,
    voltage_column: Annotated[str | None, typer.Option(help="The column of a measured current's voltage.")] = None,
    voltage_unit: Annotated[str | None, typer.Option(help="The unit of that column, such as V or mV.")] = None,
    load_ohms: Annotated[float | None, typer.Option(help="The load of a measured voltage or current, in ohms.")] = None,
    negate: Annotated[
        bool, typer.Option("--negate", help="Reverse the sign, if harvest is logged as negative.")
    ] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the trace in this PNG, PDF or SVG file.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the picture if it exists.")] = False,
    json: Json = False,
) -> None:
    """Show what was understood of a weather or logger file."""
    from eh_gym.errors import InputError
    from eh_gym.traces import read_trace

    from ..storage import refuse_to_replace, to_json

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
        where=where,
        skip_rows=skip_rows,
        missing=missing,
        hold=hold,
        lux_per_wm2=lux_per_wm2,
        sheet=sheet,
        time_format=time_format,
        time_unit=time_unit,
        voltage=voltage,
        voltage_column=voltage_column,
        voltage_unit=voltage_unit,
        load_ohms=load_ohms,
        negate=negate,
    )
    if plot:
        from ..experiments.plots import save, trace_figure

        save(trace_figure(read, file.name, _RATE_UNITS[read.amount_unit]), plot)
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
    span = len(read.amounts) * read.interval_s
    duration = f"{span:.4g} s" if span < _HOUR else f"{span / _DAY:,.4g} days"
    facts = {
        "Format": read.format,
        "Column": read.column,
        "Unit": read.unit,
        "Rows": f"{read.rows:,}",
        "Interval": f"{read.interval_s:g} s",
        "Span": f"{duration}, from {minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
        "Missing": f"{read.missing:,}",
        "Negative": f"{read.negative:,}",
    }
    if read.total_wh is not None:
        total = f"{read.total_wh:,.2f}" if read.total_wh >= 100 else f"{read.total_wh:.5g}"
        facts["Total"] = f"{total} {rate_unit.replace('W', 'Wh')} measured"
    facts["Mean"] = f"{_mean_rate(read):.5g} {rate_unit}" + (", gaps filled" if read.missing else "")
    lines = [f"{name:<9} {value}" for name, value in facts.items()] + [f"- {note}" for note in read.notes]
    return "\n".join(lines).replace("²", "2")
