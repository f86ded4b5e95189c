"""What commands print."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ..measure._wording import interval, percent, yardstick_line

if TYPE_CHECKING:
    from ..evaluation._evaluation import Evaluation
    from ..measure._scores import Score


@contextmanager
def reporting(as_json: bool) -> Iterator[dict[str, Any]]:
    """Yield a dict to fill. With `as_json` it is all of standard output, and other printing is diverted."""
    from ..storage._files import to_json

    result: dict[str, Any] = {}
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        yield result
    if as_json:
        print(to_json(result))


def print_table(head: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Plain columns that are never wrapped or cut; the first `left` are flush left."""
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
    for row in (head, ["-" * width for width in widths], *rows):
        cells = (
            f"{cell:{'<' if i < left else '>'}{width}}" for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def _cells(score: "Score") -> dict[str, str]:
    queue = "too short to tell" if score.growth is None else f"unstable, {score.growth:+.3g} a slot"
    return {
        "policy": score.policy,
        "mean queue": queue if score.mean_queue is None else interval(score.mean_queue, score.ci95),
        "cost": "" if score.mean_cost is None else interval(score.mean_cost, score.cost_ci95),
        "gap": "" if score.gap is None else percent(score.gap, score.gap_ci95),
        "delay": "" if score.mean_delay is None else interval(score.mean_delay, score.delay_ci95),
        "sent": interval(score.throughput),
        "lost": f"{score.data_lost:.3g}",
        "wasted": f"{round(score.energy_wasted, 6):.3g}",
        "outage": f"{score.outage:.2%}" if score.outage else "",
    }


def print_evaluation(evaluation: "Evaluation") -> None:
    scenario, protocol = evaluation.scenario, evaluation.protocol
    period = " of the test period" if scenario._timeline else ""
    print(
        f"{scenario.name} at load {scenario._load:g}: {protocol.replications} replications of {protocol.slots:,} "
        f"slots{period}, after {protocol.warmup:,} of warm-up\n"
    )
    first, *others = (score.policy for score in evaluation.results)
    rows = [_cells(score) for score in evaluation.results]
    head = [
        key for key in rows[0] if any(row[key] for row in rows) and (scenario._lossy or key not in ("cost", "lost"))
    ]
    print_table(head, [[row[key] for key in head] for row in rows])
    print("\nBrackets are 95% intervals. Delay is in slots; data sent or lost and energy wasted are per slot.")
    print(yardstick_line(asdict(evaluation.optimum)))
    for score in evaluation.results:
        if score.note:
            print(f"{score.policy}: {score.note}" + ("; raise --slots" if score.stable is None else ""))
    if pairs := [
        [name, interval(found.mean, found.ci95)] for name in others if (found := evaluation.difference(name, first))
    ]:
        print()
        print_table(["policy", f"cost above {first}, paired"], pairs)
