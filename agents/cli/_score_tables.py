"""Printing all of an `Evaluation`, as `eh-gym evaluate` and `eh-gym train` do with `--details`.

It prints the scores, the notes that explain them, the percentiles, each node's cost in a network, and each policy's
paired difference from the first. A row is a dict from a column's title to its text. A column that is empty in every row
is left out.
"""

from collections.abc import Mapping, Sequence

from eh_gym import Model
from eh_gym.physics import objective_of
from eh_gym.scenarios import typical_harvest

from ..evaluation import Evaluation
from ..rollouts import (
    STATE_FIELDS,
    NodeScore,
    Score,
    describe_tuning,
    format_cost,
    format_interval,
    format_percent,
    has_prices,
    quantity_of,
)
from ._output import print_table, title_of

Row = dict[str, str]

_MOST_NODES = 32  # At most this many of a network's nodes get a row.
_WASTE_DECIMALS = 6  # The wasted share of the harvest is rounded to this many decimals, to hide rounding errors.


def print_details(evaluation: Evaluation) -> None:
    model = evaluation.scenario.model
    print(f"{heading_of(evaluation)}\n")
    _print_scores(evaluation)
    _print_notes(evaluation)
    print()
    _print_rows([_percentile_row(score) for score in evaluation.results])
    if model.networked:
        _print_nodes(evaluation.results, quantity_of(model))
    _print_differences(evaluation, quantity_of(model))


def _print_rows(rows: Sequence[Row]) -> None:
    """Print the rows, with the columns of the first. A later row may lack some of them."""
    head = [title for title in rows[0] if any(row.get(title) for row in rows)]
    print_table(head, [[row.get(title, "") for title in head] for row in rows])


def heading_of(evaluation: Evaluation) -> str:
    protocol = evaluation.protocol
    period = " of the test period" if evaluation.scenario.model.timeline else ""
    return (
        f"{title_of(evaluation.scenario)}: {protocol.replications} replications of {protocol.slots:,} "
        f"slots{period}, after {protocol.warmup:,} of warm-up"
    )


def _print_scores(evaluation: Evaluation) -> None:
    model = evaluation.scenario.model
    rows = []
    for score in evaluation.results:
        rows.append({"policy": score.policy} | _objective_cells(score, model) | _other_cells(score, model))
    first_result_title = list(rows[0])[1]
    for name in evaluation.refused:
        rows.append({"policy": name, first_result_title: "n/a"})
    _print_rows(rows)


def _objective_cells(score: Score, model: Model) -> Row:
    """Return the mean queue or age, if there is one, and the mean cost if that is something else.

    If the score has no means, the first cell says why.
    """
    objective = objective_of(model)
    quantity = quantity_of(model)
    why_missing = why_no_cost(score)
    cost = None if score.mean_cost is None else format_cost(quantity, score.mean_cost, score.cost_ci95)

    if objective.state_name not in STATE_FIELDS:
        return {quantity: why_missing if cost is None else cost}

    fields = STATE_FIELDS[objective.state_name]
    mean = getattr(score, fields.mean)
    state = why_missing if mean is None else format_interval(mean, getattr(score, fields.ci95))
    cells = {f"mean {objective.state_name}": state}
    if not _cost_is_the_state(model):
        cells[quantity] = "" if cost is None else cost
    return cells


def why_no_cost(score: Score) -> str:
    return "too short to tell" if score.growth is None else f"unstable, {score.growth:+.3g} a slot"


def cost_title(model: Model) -> str:
    """Return the plainest name for the mean cost, which is often just the mean queue."""
    name = objective_of(model).state_name if _cost_is_the_state(model) else quantity_of(model)
    return f"mean {name}"


def _cost_is_the_state(model: Model) -> bool:
    """Whether the cost of a slot is the queue or the age, and nothing else."""
    objective = objective_of(model)
    if objective.state_name not in STATE_FIELDS or objective.is_reward or not objective.is_linear:
        return False
    return not (has_prices(model) or _can_lose_data(model))


def _other_cells(score: Score, model: Model) -> Row:
    quantity = quantity_of(model)
    titles = ("worst node", "gap", "from bound", "delay", "sent", "lost", "wasted", "blocked", "outage")
    cells = dict.fromkeys(titles, "")
    if score.worst_cost is not None:
        cells["worst node"] = format_cost(quantity, score.worst_cost, score.worst_cost_ci95)
    if score.gap is not None:
        cells["gap"] = format_percent(score.gap, score.gap_ci95)
    if score.above_bound is not None:
        cells["from bound"] = format_percent(score.above_bound, score.above_bound_ci95)
    if score.mean_delay is not None:
        cells["delay"] = format_interval(score.mean_delay, score.delay_ci95)
    if quantity != "throughput":  # A column of that title already shows the bits sent.
        cells["sent"] = format_interval(score.throughput)
    if _can_lose_data(model):
        cells["lost"] = f"{score.data_lost:.3g}"
    wasted_share = round(score.energy_wasted / typical_harvest(model), _WASTE_DECIMALS)
    cells["wasted"] = f"{wasted_share * typical_harvest(model):.3g}"
    if score.blocked:
        cells["blocked"] = f"{score.blocked:.2%}"
    if score.outage:
        cells["outage"] = f"{score.outage:.2%}"
    return cells


def _can_lose_data(model: Model) -> bool:
    return any(member.lossy for _, member in model.members)


def _print_notes(evaluation: Evaluation) -> None:
    """Explain the table's columns, and then give the reference and whatever needs saying of each policy."""
    scenario = evaluation.scenario
    if objective_of(scenario.model).takes_data:
        print("\nBrackets are 95% intervals. Delay is in slots; data sent or lost and energy wasted are per slot.")
    else:
        print("\nBrackets are 95% intervals. Bits sent and energy wasted are per slot.")
    if scenario.model.networked:
        print("The numbers are means over the nodes. A node is blocked in a slot in which it is outbid or collides.")
    if any(score.outage for score in evaluation.results):
        print("An outage is a slot in which the sensor has no energy to run. It is not the link's.")

    print(evaluation.optimum.in_words(quantity_of(scenario.model)))
    for note in notes_on_policies(evaluation.results, evaluation.refused):
        print(note)


def notes_on_policies(scores: Sequence[Score], refused: Mapping[str, str]) -> list[str]:
    """Return why policies were refused, what their scores must be read with, and the constants that tuning found."""
    notes = [f"{name}: {reason}" for name, reason in refused.items()]
    for score in scores:
        if score.note:
            advice = "; raise --slots" if score.stable is None else ""
            notes.append(f"{score.policy}: {score.note}{advice}")
        if score.constants:
            notes.append(describe_tuning(score.policy, score.constants))
    return notes


def _percentile_row(score: Score) -> Row:
    def cell(value: float | None, spec: str) -> str:
        return "" if value is None else format(value, spec)

    return {
        "policy": score.policy,
        "queue, 95%": cell(score.queue_p95, ".3g"),
        "age, 95%": cell(score.age_p95, ".0f"),
        "delay, 95%": cell(score.delay_p95, ".0f"),
        "delay, 99%": cell(score.delay_p99, ".0f"),
        "battery empty": cell(score.battery_empty, ".2%"),
    }


def _print_nodes(scores: Sequence[Score], quantity: str) -> None:
    """Print a row for each node of a network, with a column for each policy."""
    count = len(scores[0].nodes)
    rows = []
    for number in range(min(count, _MOST_NODES)):
        rows.append([str(number), *(_node_cell(score.nodes[number], quantity) for score in scores)])
    print()
    print_table([f"{quantity} at node", *(score.policy for score in scores)], rows)
    if count > _MOST_NODES:
        print(f"--json has all {count} nodes.")


def _node_cell(node: NodeScore, quantity: str) -> str:
    if node.mean_cost is not None:
        return format_cost(quantity, node.mean_cost)
    return "undecided" if node.stable is None else "unstable"


def _print_differences(evaluation: Evaluation, quantity: str) -> None:
    """Print each policy's paired difference from the first, where both are stable."""
    first, *others = (score.policy for score in evaluation.results)
    rows = []
    for name in others:
        difference = evaluation.difference(name, first)
        if difference is not None:
            rows.append([name, format_cost(quantity, difference.mean, difference.ci95)])
    if rows:
        print()
        print_table(["policy", f"{quantity} above {first}, paired"], rows)
