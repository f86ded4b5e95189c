"""An evaluation as the tables that `evaluate` and `train` print."""

from eh_gym import Model, Scenario

from ..evaluation import Evaluation
from ..rollouts import NodeScore, Score, format_cost, format_interval, format_percent, quantity_of
from ._output import print_table

_MOST_NODES = 32  # that get a row


def _cells(score: Score, model: Model) -> dict[str, str]:
    """Columns that are empty for every policy are left out."""
    missing = "too short to tell" if score.growth is None else f"unstable, {score.growth:+.3g} a slot"
    quantity, cells = quantity_of(model), {"policy": score.policy}
    if not model.saturated:
        mean, ends = (score.mean_age, score.age_ci95) if model.ages else (score.mean_queue, score.ci95)
        cells[f"mean {model.objective}"] = missing if mean is None else format_interval(mean, ends)
    lossy = any(one.lossy for _, one in model.members)
    if (
        model.saturated
        or lossy
        or model.energy_price
        or model.transmission_price
        or (quantity == "cost" and model.ages)
    ):
        cells[quantity] = (
            missing * model.saturated
            if score.mean_cost is None
            else format_cost(quantity, score.mean_cost, score.cost_ci95)
        )
    wasted = round(score.energy_wasted / model.mean_harvest, 6) * model.mean_harvest  # less rounding error
    return cells | {
        "worst node": ""
        if score.worst_cost is None
        else format_cost(quantity, score.worst_cost, score.worst_cost_ci95),
        "gap": "" if score.gap is None else format_percent(score.gap, score.gap_ci95),
        "from bound": "" if score.above_bound is None else format_percent(score.above_bound, score.above_bound_ci95),
        "delay": "" if score.mean_delay is None else format_interval(score.mean_delay, score.delay_ci95),
        "sent": format_interval(score.throughput) * (quantity != "throughput"),
        "lost": f"{score.data_lost:.3g}" * lossy,
        "wasted": f"{wasted:.3g}",
        "blocked": f"{score.blocked:.2%}" if score.blocked else "",
        "outage": f"{score.outage:.2%}" if score.outage else "",
    }


def _tails(score: Score) -> dict[str, str]:
    whole = {"age, 95%": score.age_p95, "delay, 95%": score.delay_p95, "delay, 99%": score.delay_p99}
    cells = {"policy": score.policy, "queue, 95%": "" if score.queue_p95 is None else f"{score.queue_p95:.3g}"}
    cells |= {title: "" if slots is None else f"{slots:.0f}" for title, slots in whole.items()}
    return cells | {"battery empty": f"{score.battery_empty:.2%}"}


def _print_rows(rows: list[dict[str, str]]) -> None:
    head = [title for title in rows[0] if any(row[title] for row in rows)]
    print_table(head, [[row[title] for title in head] for row in rows])


def _print_nodes(evaluation: Evaluation, quantity: str) -> None:
    def cell(node: NodeScore) -> str:
        missing = "undecided" if node.stable is None else "unstable"
        return missing if node.mean_cost is None else format_cost(quantity, node.mean_cost)

    by_node = list(zip(*(score.nodes for score in evaluation.results), strict=True))
    rows = [[str(each[0].node), *map(cell, each)] for each in by_node[:_MOST_NODES]]
    print()
    print_table([f"{quantity} at node", *(score.policy for score in evaluation.results)], rows)
    if len(by_node) > _MOST_NODES:
        print(f"--json has all {len(by_node)} nodes.")


def print_evaluation(evaluation: Evaluation) -> None:
    scenario, protocol, model = evaluation.scenario, evaluation.protocol, evaluation.scenario.model
    period, quantity = " of the test period" if model.timeline else "", quantity_of(model)
    print(
        f"{title_of(scenario)}: {protocol.replications} replications of {protocol.slots:,} "
        f"slots{period}, after {protocol.warmup:,} of warm-up\n"
    )
    rows = [_cells(score, model) for score in evaluation.results]
    _print_rows(
        rows + [dict.fromkeys(rows[0], "") | {"policy": name, list(rows[0])[1]: "n/a"} for name in evaluation.refused]
    )
    if scenario.data:
        print("\nBrackets are 95% intervals. Delay is in slots; data sent or lost and energy wasted are per slot.")
    else:
        print("\nBrackets are 95% intervals. Bits sent and energy wasted are per slot.")
    if model.networked:
        print("Figures are means over the nodes. A node is blocked in a slot in which it is outbid or collides.")
    if any(row["outage"] for row in rows):
        print("An outage is a slot in which the sensor has no energy to run. It is not the link's.")
    print(evaluation.optimum.in_words(quantity))
    for name, reason in evaluation.refused.items():
        print(f"{name}: {reason}")
    for score in evaluation.results:
        if score.note:
            print(f"{score.policy}: {score.note}" + ("; raise --slots" if score.stable is None else ""))
    print()
    _print_rows(list(map(_tails, evaluation.results)))
    if model.networked:
        _print_nodes(evaluation, quantity)
    first, *others = (score.policy for score in evaluation.results)
    differences = {name: difference for name in others if (difference := evaluation.difference(name, first))}
    if differences:
        print()
        pairs = [[name, format_cost(quantity, one.mean, one.ci95)] for name, one in differences.items()]
        print_table(["policy", f"{quantity} above {first}, paired"], pairs)


def title_of(scenario: Scenario) -> str:
    loads = sorted({one.load for _, one in scenario.model.members})
    at = f"load {loads[0]:g}" if len(loads) == 1 else f"loads {loads[0]:g} to {loads[-1]:g}"
    return f"{scenario.name} at {at}" if scenario.data else scenario.name
