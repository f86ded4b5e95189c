"""The Gymnasium environments, on top of the simulator. Make them by id, with `gym.make` or `gym.make_vec`.

The environments:
    _ids              the registered ids, and `parallel_env`
    _single           one node, or the hub of one network
    _seeded           the same, with random numbers that its maker chooses
    _vector           a batch of those
    _parallel         a network in PettingZoo's form, in which each node is an agent

What the single and the vector environment share:
    _base             their base class, which lets a new scenario take effect at a reset
    _episodes         the simulator and the spaces of one scenario, and the start of its episodes
    _spaces           the observation and action spaces of a node and of a hub
    _start            the queue and the energy that `reset`'s options ask for
    _randomize        parameters that are redrawn for each episode
    _viewer           rendering a lone node
    _network_viewer   rendering a network
"""

from ._ids import parallel_env as parallel_env
from ._ids import register_ids as register_ids
from ._seeded import SeededEnv as SeededEnv
from ._single import SensorNodeEnv
from ._vector import SensorNodeVectorEnv

__all__ = ["SensorNodeEnv", "SensorNodeVectorEnv"]
