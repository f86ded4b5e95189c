"""The tables and the files of a comparison of lives, and of a search for the least panels."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...lives import LifeScore, Lives, Size, Sizing
from ...rollouts import format_cost, format_interval, format_percent, quantity_of
from ...storage import staged, write_csv, write_json
from ..plots import SQUARE_CENTIMETRES, regret_figure, save_for_print, sizing_figure, year_figure
from ._common_files import write_rows
from ._markup import Table

# These are all the files that each kind of result may have.
LIFE_FILES = ("results.json", "results.csv", "curves.csv", "regret.png", "regret.pdf", "year.png", "year.pdf")
SIZING_FILES = ("results.json", "results.csv", "panel.png", "panel.pdf")


def format_share(share: float | None, ends: tuple[float, float] | None = None) -> str:
    """Write a share of data as a percentage. Losses are often tiny, so it has significant digits, not fixed ones."""
    if share is None:
        return ""
    text = f"{100 * share:.3g}%"
    if ends and f"{100 * ends[0]:.3g}" != f"{100 * ends[1]:.3g}":
        text += f" [{100 * ends[0]:.3g}, {100 * ends[1]:.3g}]"
    return text


def _cost_cell(score: LifeScore, quantity: str) -> str:
    lives_differ = len(set(score.life_costs)) > 1
    return format_cost(quantity, score.mean_cost or 0.0, score.cost_ci95 if lives_differ else None)


def _worst_month_cell(share: float | None, month: str | None) -> str:
    return f"{format_share(share)} in {month}" if month else format_share(share)


def lives_table(lives: Lives) -> Table:
    """Return a row for each policy and agent. A column that says nothing on this scenario is left out."""
    model = lives.scenario.model
    quantity = quantity_of(model)
    columns: dict[str, Callable[[LifeScore], str]] = {}
    columns[f"mean {quantity}"] = lambda score: _cost_cell(score, quantity)
    if lives.optimum:
        columns["regret"] = lambda score: format_interval(score.regret or 0.0, score.regret_ci95)
        columns["gap"] = lambda score: "" if score.gap is None else format_percent(score.gap, score.gap_ci95)
    if model.lossy:
        columns["data lost"] = lambda score: format_share(score.loss_share, score.loss_share_ci95)
    if model.lossy and lives.calendar.months:
        columns["worst month"] = lambda score: _worst_month_cell(score.worst_month_loss_share, score.worst_month)

    blanks = [""] * (len(columns) - 1)
    rows = []
    for score in lives.results:
        cells = ["failed", *blanks] if score.error else [cell(score) for cell in columns.values()]
        rows.append([score.policy, *cells])
    rows += [[name, "n/a", *blanks] for name in lives.refused]

    protocol = lives.protocol
    title = f"{protocol.lives} {'life' if protocol.lives == 1 else 'lives'}"
    title += f" of {protocol.slots:,} {'slot' if protocol.slots == 1 else 'slots'}"
    title += f", from a stored energy of {protocol.start_energy:g}" if protocol.start_energy else ", from empty"
    return Table(title, ["policy", *columns], rows, "\n".join(_notes(lives, quantity)))


def _notes(lives: Lives, quantity: str) -> list[str]:
    notes = []
    if lives.protocol.lives > 1 and {len(set(score.life_costs)) for score in lives.results} == {1}:
        notes.append("Nothing random affected these scores, so all lives were the same, and one would do.")
    elif lives.protocol.lives > 1:
        weather = ", which all replay the same trace" if lives.scenario.model.timeline else ""
        notes.append(f"Brackets are 95% intervals over the lives{weather}.")
    if lives.optimum:
        optimal = _cost_cell(lives.optimum, quantity)
        notes.append(f"Regret is against the long-run optimal policy, whose mean {quantity} here is {optimal}.")
    else:
        notes.append(f"There is no regret, because no optimal policy is known. {lives.why_no_optimum}")
    return notes + [f"{score.policy}: {score.note}" for score in lives.results if score.note]


def score_row(score: LifeScore) -> dict[str, Any]:
    """Return a score without its single lives, which a CSV file has no place for."""
    row = score.to_dict()
    del row["life_costs"]
    return row


def write_lives(lives: Lives, out: Path) -> None:
    """Write the results and the pictures, all together or not at all, and remove any that earlier lives left."""
    with staged(out) as stage:
        write_json(stage / "results.json", lives.to_dict())
        write_rows(stage / "results.csv", [score_row(score) for score in lives.results])
        if lives.curves:
            write_csv(stage / "curves.csv", _curve_rows(lives))
            save_for_print(regret_figure(lives), stage / "regret")
        if lives.curves and lives.calendar.months:
            save_for_print(year_figure(lives), stage / "year")
        written = {path.name for path in stage.iterdir()}
    for name in set(LIFE_FILES) - written:
        (out / name).unlink(missing_ok=True)


def _curve_rows(lives: Lives) -> list[dict[str, Any]]:
    """Return what the pictures show, with a row for each policy and block. `slots` have passed at the block's end."""
    rows = []
    for name, curves in lives.curves.items():
        columns = {
            "slots": lives.calendar.edges[1:],
            "total_cost": curves.total_cost,
            "stored": curves.stored,
            "loss_share": curves.loss_share,
        }
        if curves.regret is not None and curves.regret_band is not None:
            low, high = curves.regret_band
            columns |= {"regret": curves.regret, "regret_ci95_low": low, "regret_ci95_high": high}
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            rows.append({"policy": name} | dict(zip(columns, values, strict=True)))
    return rows


def sizing_table(sizing: Sizing) -> Table:
    notes = [f"{sizing.policy}: {sizing.note}"] if sizing.note else []
    notes += [f"With a battery of {size.battery:g} J: {size.note}" for size in sizing.results if size.note]
    title = (
        f"the least panel with which {sizing.policy} loses at most {100 * sizing.max_loss:g}% "
        f"in {sizing.protocol.slots:,} slots"
    )
    head = ["battery, J", "panel_area, m²", "the same in cm²", "data lost", "worst month"]
    return Table(title, head, [_size_cells(size) for size in sizing.results], "\n".join(notes))


def _size_cells(size: Size) -> list[str]:
    battery = f"{size.battery:g}"
    if size.panel_area is None:
        return [battery, "failed" if size.error else "none is enough", "", "", ""]
    at_most = "at most " if size.is_upper_limit else ""
    return [
        battery,
        at_most + format_interval(size.panel_area),
        at_most + format_interval(size.panel_area * SQUARE_CENTIMETRES),
        format_share(size.loss_share, size.loss_share_ci95),
        _worst_month_cell(size.worst_month_loss_share, size.worst_month),
    ]


def write_sizing(sizing: Sizing, out: Path) -> None:
    """Write the results and the picture, all together or not at all."""
    with staged(out) as stage:
        write_json(stage / "results.json", sizing.to_dict())
        write_rows(stage / "results.csv", [asdict(size) for size in sizing.results])
        save_for_print(sizing_figure(sizing), stage / "panel")
