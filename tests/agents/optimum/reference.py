"""An independent solver, written from the equations in docs/methods/model.md.

It imports nothing of eh-gym and uses no grid. It lists every state that a node can reach from empty, and then runs
backward induction until one more slot adds the same cost as the slot before. That cost is the optimum.

A trace is a Markov harvest whose state is the position in the test period, so the same induction gives the optimum
of a node that knows its weather.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

SMALLEST_SPENDING = 0.25  # a radio without levels is tried at every multiple of this energy


def outcomes_of(process):
    """The amounts of an independent process, each with its probability."""
    if process is None:
        return [(0, 1.0)]
    if process["distribution"] == "constant":
        return [(process["mean"], 1.0)]
    return list(zip(process["values"], process["probabilities"], strict=True))


def harvest_moves(harvest):
    """For each state of the weather, a list of the next state, the harvest on the way there and the probability."""
    if "distribution" not in harvest:
        test_period = harvest["values"][len(harvest["values"]) * 3 // 4 :]
        return [[((slot + 1) % len(test_period), amount, 1.0)] for slot, amount in enumerate(test_period)]
    if harvest["distribution"] == "markov":
        rows = harvest["transitions"]
        return [[(state, harvest["means"][state], chance) for state, chance in enumerate(row)] for row in rows]
    return [[(0, amount, chance) for amount, chance in outcomes_of(harvest)]]


class Node:
    """One slot of the node that a scenario's tables describe. An unlimited queue or age is cut at `top`."""

    def __init__(self, tables, top):
        self.limits = tables["node"]
        self.radio = tables.get("radio", {})
        self.rate = tables.get("rate", {})
        self.channel = tables.get("channel", {})
        self.objective = tables.get("objective", {})
        self.kind = self.objective.get("kind", "queue")
        self.gains = self.channel.get("gains", [1])
        self.data = outcomes_of(tables.get("data"))
        self.sensing = outcomes_of(tables.get("sensing"))
        self.weather = harvest_moves(tables["harvest"])
        self.top = top

    def bits(self, received):
        function = self.rate.get("function", "log")
        if function == "linear":
            bits = self.rate.get("slope", 1) * received
        elif function == "log":
            bits = self.rate.get("scale", 1) * math.log1p(self.rate.get("beta", 1) * received)
        elif self.rate.get("steps"):
            bits = max([0] + [bits for needed, bits in self.rate["points"] if needed <= received + 1e-9])
        else:
            bits = np.interp(received, *zip((0, 0), *self.rate["points"], strict=True))
        return math.ceil(bits - 1e-9) if self.limits.get("quantised") else bits

    def spendings(self, energy):
        """Every T that a battery with this energy can pay for."""
        most = min(energy - self.radio.get("circuit_energy", 0), self.limits.get("peak_energy", math.inf)) + 1e-9
        step = 1 if self.limits.get("quantised") else SMALLEST_SPENDING
        levels = self.radio.get("levels") or [step * count for count in range(1, int(most / step) + 1)]
        return [0] + [level for level in levels if level <= most]

    def gain_chances(self, gain_state):
        """The probability of each gain in the next slot."""
        if "transitions" in self.channel:
            return self.channel["transitions"][gain_state]
        return self.channel.get("probabilities", [1.0])

    def send(self, state, spent, collided):
        """The outcomes of spending T, each as its probability, its cost and the state before the slot's draws."""
        weather, gain_state, queue, energy = state
        drawn, price = 0, 0
        if spent:
            drawn = spent + self.radio.get("circuit_energy", 0)
            price = self.objective.get("energy_price", 0) * drawn + self.objective.get("transmission_price", 0)
        error_rate = 1 if collided else self.channel.get("error_rate", 0)
        if self.channel.get("hidden"):
            gains = list(zip(self.gains, self.gain_chances(0), strict=True))
        else:
            gains = [(self.gains[gain_state], 1.0)]
        carried = [(self.bits(gain * spent), chance * (1 - error_rate)) for gain, chance in gains]
        remembered = gain_state if "transitions" in self.channel else 0
        for bits, chance in [*carried, (0, error_rate)]:
            if self.kind == "throughput":
                cost, left = price - bits, 0
            elif self.kind == "age":
                cost, left = price, 0 if bits >= self.objective.get("update_size", 1) - 1e-9 else queue
            else:
                cost, left = price, max(queue - bits, 0)
            yield chance, cost, (weather, remembered, left, max(energy - drawn, 0))

    def draw(self, after):
        """The outcomes of the slot's draws, each as its probability, its cost and the next state."""
        weather, gain_state, left, kept = after
        gain_chances = [1.0] if self.channel.get("hidden") else self.gain_chances(gain_state)
        draws = itertools.product(self.weather[weather], self.sensing, self.data)
        for (next_weather, harvest, harvest_chance), (sensing, sensing_chance), (data, data_chance) in draws:
            charged = (1 - self.limits.get("leakage", 0)) * kept + self.limits.get("efficiency", 1) * harvest
            stored = min(charged, self.limits["battery"])
            sensed = stored >= sensing - 1e-9
            queue, lost = self.next_queue(left, data, sensed)
            cost = queue + self.limits.get("loss_penalty", 0) * lost
            if sensed:
                stored -= sensing
            else:
                cost += self.objective.get("outage_penalty", 0)
            for next_gain, gain_chance in enumerate(gain_chances):
                chance = harvest_chance * sensing_chance * data_chance * gain_chance
                yield chance, cost, (next_weather, next_gain, queue, stored)

    def next_queue(self, left, data, sensed):
        """The next queue or age, and the data that is lost."""
        if self.kind == "throughput":
            return 0, 0
        if self.kind == "age":
            return min(left + 1, self.top), 0
        if not sensed:
            return left, data
        buffer = self.limits.get("data_buffer", math.inf)
        return min(left + data, buffer, self.top), max(left + data - buffer, 0)


class Numbering:
    """Numbers states in the order in which they are first met."""

    def __init__(self):
        self.states = []
        self.numbers = {}

    def __call__(self, state):
        key = tuple(round(part, 9) for part in state)
        if key not in self.numbers:
            self.numbers[key] = len(self.states)
            self.states.append(state)
        return self.numbers[key]


class Rows:
    """A matrix of probabilities that is built row by row, with the mean cost of each row."""

    def __init__(self, number_of):
        self.number_of = number_of
        self.costs = []
        self.entries = []

    def add(self, outcomes):
        row, mean_cost = len(self.costs), 0.0
        for chance, cost, state in outcomes:
            if chance:
                self.entries.append((chance, row, self.number_of(state)))
                mean_cost += chance * cost
        self.costs.append(mean_cost)

    def finished(self):
        chances, rows, columns = zip(*self.entries, strict=True)
        shape = len(self.costs), len(self.number_of.states)
        return np.array(self.costs), sparse.csr_array((chances, (rows, columns)), shape)


class Problem(NamedTuple):
    """A finite decision process. Each of the three steps is a pair of mean costs and a matrix of probabilities."""

    first_actions: np.ndarray  # for each state, the number of its first action, which is silence
    sending: tuple  # from each action to the states before the draws
    colliding: tuple  # the same, when another node sends too
    drawing: tuple  # from those states to the next slot's


def problem_of(tables, top):
    node = Node(tables, top)
    states, afters = Numbering(), Numbering()
    sending, colliding, drawing = Rows(afters), Rows(afters), Rows(states)
    states((0, 0, int(node.kind == "age"), 0))
    first_actions = []
    for state in states.states:  # the list grows as new states are reached
        first_actions.append(len(sending.costs))
        for spent in node.spendings(state[3]):
            sending.add(node.send(state, spent, collided=False))
            colliding.add(node.send(state, spent, collided="network" in tables))
        for after in afters.states[len(drawing.costs) :]:
            drawing.add(node.draw(after))
    return Problem(np.array(first_actions), sending.finished(), colliding.finished(), drawing.finished())


def long_run_cost(one_slot_back, values):
    """What one more slot adds to the first state's value, once that has stopped changing for all states.

    Only half of each step is taken. That leaves the result alone, and stops a periodic node from oscillating.
    """
    earlier = None
    for count in range(1, 2**20):
        added = one_slot_back(values) - values
        values = values + (added - added.flat[0]) / 2
        allowed = 1e-10 * max(abs(added.flat[0]), 0.01)
        if np.ptp(added) < allowed:
            return added.flat[0]
        if count >= 1024 and count.bit_count() == 1:  # states that never reach each other may keep different costs
            if earlier is not None and np.allclose(added, earlier, rtol=1e-9, atol=allowed):
                return added.flat[0]
            earlier = added
    raise AssertionError("the backward induction did not converge")


def optimum_up_to(tables, top):
    problem = problem_of(tables, top)
    (action_costs, sending), (draw_costs, drawing) = problem.sending, problem.drawing

    def one_slot_back(values):
        by_action = action_costs + sending @ (draw_costs + drawing @ values)
        return np.minimum.reduceat(by_action, problem.first_actions)

    return long_run_cost(one_slot_back, np.zeros(len(problem.first_actions)))


def optimum(tables, highest_top=256):
    """The least long-run cost. It is infinite if raising the cut of an unlimited queue or age keeps raising it."""
    if "data_buffer" in tables["node"] or tables.get("objective", {}).get("kind") == "throughput":
        return optimum_up_to(tables, math.inf)
    top = 16
    cost = optimum_up_to(tables, top)
    while top < highest_top:
        top *= 2
        lower, cost = cost, optimum_up_to(tables, top)
        if cost - lower < 1e-8 * cost:
            return cost
        if cost > 1.8 * lower and top >= 64:
            break
    return math.inf


def optimum_of_two_nodes(tables):
    """The least mean cost of two equal nodes on one channel, under a controller that sees both."""
    problem = problem_of(tables, math.inf)
    draw_costs, drawing = problem.drawing
    sends = np.ones(len(problem.sending[0]), dtype=bool)
    sends[problem.first_actions] = False

    def for_both(costs, matrix, values):
        return np.add.outer(costs, costs) / 2 + (matrix @ (matrix @ values).T).T

    def one_slot_back(values):
        after = for_both(draw_costs, drawing, values)
        both_send = for_both(*problem.colliding, after) if tables["network"]["access"] == "collision" else math.inf
        by_actions = np.where(np.outer(sends, sends), both_send, for_both(*problem.sending, after))
        by_second_action = np.minimum.reduceat(by_actions, problem.first_actions, axis=0)
        return np.minimum.reduceat(by_second_action, problem.first_actions, axis=1)

    return long_run_cost(one_slot_back, np.zeros((len(problem.first_actions),) * 2))
