"""The objectives: what a node tries to make small in the long run.

An objective is a source of data with a cost. To add one, write a subclass of a source and of `Objective`, and list it
in `OBJECTIVES`. The scenarios, the simulator and the solver then serve it.
"""

from abc import abstractmethod

from ._constants import Physics
from ._sources import EndlessData, QueuedData, Source, StatusUpdates


class Objective(Source):
    """The part of a slot's cost that depends on what the node is for. `slot_cost` adds the scenario's prices to it."""

    score_name = "cost"
    """What reports call the mean cost."""

    priced_score_name = "cost"
    """What reports call the mean cost when it includes prices."""

    is_reward = False
    """Whether the cost can be negative. Reports then show minus the cost, so that more is better."""

    is_linear = False
    """Whether the cost is linear in the state and in the bits sent, as the bounds and some learners assume."""

    @staticmethod
    @abstractmethod
    def cost(node: Physics, queue: float, sent: float, lost: float) -> float:
        """Return the cost of a slot that ends in the state `queue`, and that delivered `sent` bits and lost `lost`.

        The solver needs it to be any function of `queue`, plus multiples of `sent` and of `lost`. Use only arithmetic
        and NumPy's element-wise functions, and no `if`, so that it also works on arrays.
        """

    @staticmethod
    def unavoidable_cost(node: Physics, arrived: float) -> float:
        """Return a part of the slot's cost that no action can change. The scaled reward leaves it out."""
        return 0.0

    def typical_cost(self, node: Physics, state: float, sent: float) -> float:
        """Return the order of magnitude of a slot's cost, from a typical state and the typical bits sent."""
        return abs(self.cost(node, state, sent, 0.0))


class MeanQueue(QueuedData, Objective):
    """The paper's objective: the length of the queue, with a penalty for each bit that is lost."""

    is_linear = True

    @staticmethod
    def cost(node: Physics, queue: float, sent: float, lost: float) -> float:
        return queue + node.loss_penalty * lost

    @staticmethod
    def unavoidable_cost(node: Physics, arrived: float) -> float:
        return arrived


class Throughput(EndlessData, Objective):
    """Deliver as many bits as possible."""

    score_name = "throughput"
    priced_score_name = "net throughput"
    is_reward = True
    is_linear = True

    @staticmethod
    def cost(node: Physics, queue: float, sent: float, lost: float) -> float:
        return -sent


class MeanAge(StatusUpdates, Objective):
    """Keep the receiver's information fresh."""

    score_name = "age"
    is_linear = True

    @staticmethod
    def cost(node: Physics, queue: float, sent: float, lost: float) -> float:
        return queue

    @staticmethod
    def unavoidable_cost(node: Physics, arrived: float) -> float:
        return 1.0


# The keys are the values of `objective.kind`.
OBJECTIVES: dict[str, Objective] = {
    "queue": MeanQueue(),
    "throughput": Throughput(),
    "age": MeanAge(),
}


def objective_of(node: Physics) -> Objective:
    """Return the objective of a node or of a scenario's model."""
    return OBJECTIVES[node.objective]
