"""`eh-gym trace`: show what was understood of a weather or logger file.

Its options are the keywords of `eh_gym.traces.read_trace`, so a user can try them here before writing a scenario.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ._options import Json

if TYPE_CHECKING:
    from eh_gym.traces import Trace

# These are in seconds.
_HOUR = 3600.0
_DAY = 86400.0

# For each unit of a trace's amounts, this gives the unit of an amount per second.
_RATE_UNITS = {"J/m2": "W/m²", "J": "W", "bit": "bit/s"}


def trace(
    file: Annotated[Path, typer.Argument(help="A weather or logger file: text, a workbook, Parquet, gzip or zip.")],
    column: Annotated[str | None, typer.Option(help="The readings, by name or by number from 1.")] = None,
    unit: Annotated[str | None, typer.Option(help="Their unit, such as W/m2, MJ/m2, mW, mA or byte.")] = None,
    step: Annotated[float | None, typer.Option(help="Seconds between readings. Default: from the stamps.")] = None,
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
    time_unit: Annotated[
        str | None, typer.Option(help="The unit of a column of elapsed time, such as s or ms.")
    ] = None,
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
    if plot:
        refuse_to_replace([plot], overwrite)

    readings = read_trace(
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

        save(trace_figure(readings, file.name, _RATE_UNITS[readings.amount_unit]), plot)
        typer.echo(f"Wrote {plot}", err=True)
    typer.echo(to_json(_as_dict(readings)) if json else _as_text(readings))


def _as_dict(readings: "Trace") -> dict[str, Any]:
    """Return what `--json` prints: the trace's fields, with a count and a mean in place of its amounts."""
    fields = {name: value for name, value in vars(readings).items() if name != "amounts"}
    fields["start_date"] = readings.start_date.isoformat() if readings.start_date else None
    return fields | {"intervals": len(readings.amounts), "mean_per_s": _mean_rate(readings)}


def _as_text(readings: "Trace") -> str:
    """Return a line for each fact about the trace, and then the reader's notes."""
    rate_unit = _RATE_UNITS[readings.amount_unit]
    facts = {
        "Format": readings.format,
        "Column": readings.column,
        "Unit": readings.unit,
        "Rows": f"{readings.rows:,}",
        "Interval": f"{readings.interval_s:g} s",
        "Span": _span(readings),
        "Missing": f"{readings.missing:,}",
        "Negative": f"{readings.negative:,}",
    }
    if readings.total_wh is not None:
        total = f"{readings.total_wh:,.2f}" if readings.total_wh >= 100 else f"{readings.total_wh:.5g}"
        facts["Total"] = f"{total} {rate_unit.replace('W', 'Wh')} measured"
    facts["Mean"] = f"{_mean_rate(readings):.5g} {rate_unit}"
    if readings.missing:
        facts["Mean"] += ", gaps filled"

    lines = [f"{name:<9} {value}" for name, value in facts.items()]
    lines += [f"- {note}" for note in readings.notes]
    return "\n".join(lines).replace("²", "2")  # This prints W/m2, as a user would type it after `--unit`.


def _mean_rate(readings: "Trace") -> float:
    """Return the mean amount per second."""
    return float(readings.amounts.mean() / readings.interval_s)


def _span(readings: "Trace") -> str:
    """Return the trace's length and the time of day at which it starts, as in "28 days, from 08:00:00"."""
    length = len(readings.amounts) * readings.interval_s
    duration = f"{length:.4g} s" if length < _HOUR else f"{length / _DAY:,.4g} days"
    minutes, seconds = divmod(int(readings.start_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{duration}, from {hours:02}:{minutes:02}:{seconds:02}"
