"""An evaluation as the tables that `evaluate` and `train` print."""

from ..evaluation import Evaluation
from ..measure import Score, format_interval, format_percent
from ._output import print_table


def _cells(score: Score, mean_harvest: float) -> dict[str, str]:
    queue = "too short to tell" if score.growth is None else f"unstable, {score.growth:+.3g} a slot"
    return {
        "policy": score.policy,
        "mean queue": queue if score.mean_queue is None else format_interval(score.mean_queue, score.ci95),
        "cost": "" if score.mean_cost is None else format_interval(score.mean_cost, score.cost_ci95),
        "gap": "" if score.gap is None else format_percent(score.gap, score.gap_ci95),
        "delay": "" if score.mean_delay is None else format_interval(score.mean_delay, score.delay_ci95),
        "sent": format_interval(score.throughput),
        "lost": f"{score.data_lost:.3g}",
        "wasted": f"{round(score.energy_wasted / mean_harvest, 6) * mean_harvest:.3g}",  # less rounding error
        "outage": f"{score.outage:.2%}" if score.outage else "",
    }


def _tails(score: Score) -> list[str]:
    queue = "" if score.queue_p95 is None else f"{score.queue_p95:.3g}"
    delays = ("" if slots is None else f"{slots:.0f}" for slots in (score.delay_p95, score.delay_p99))
    return [score.policy, queue, *delays, f"{score.battery_empty:.2%}"]


def print_evaluation(evaluation: Evaluation) -> None:
    scenario, protocol = evaluation.scenario, evaluation.protocol
    period = " of the test period" if scenario.model.timeline else ""
    print(
        f"{scenario.name} at load {scenario.model.load:g}: {protocol.replications} replications of {protocol.slots:,} "
        f"slots{period}, after {protocol.warmup:,} of warm-up\n"
    )
    first, *others = (score.policy for score in evaluation.results)
    rows = [_cells(score, scenario.model.mean_harvest) for score in evaluation.results]
    rows += [dict.fromkeys(rows[0], "") | {"policy": name, "mean queue": "n/a"} for name in evaluation.refused]
    head = [
        key
        for key in rows[0]
        if any(row[key] for row in rows) and (scenario.model.lossy or key not in ("cost", "lost"))
    ]
    print_table(head, [[row[key] for key in head] for row in rows])
    print("\nBrackets are 95% intervals. Delay is in slots; data sent or lost and energy wasted are per slot.")
    if "outage" in head:
        print("An outage is a slot in which the sensor has no energy to run. It is not the link's.")
    print(evaluation.optimum)
    for name, reason in evaluation.refused.items():
        print(f"{name}: {reason}")
    for score in evaluation.results:
        if score.note:
            print(f"{score.policy}: {score.note}" + ("; raise --slots" if score.stable is None else ""))
    print()
    print_table(
        ["policy", "queue, 95%", "delay, 95%", "delay, 99%", "battery empty"], list(map(_tails, evaluation.results))
    )
    if pairs := [
        [name, format_interval(difference.mean, difference.ci95)]
        for name in others
        if (difference := evaluation.difference(name, first))
    ]:
        print()
        print_table(["policy", f"cost above {first}, paired"], pairs)
