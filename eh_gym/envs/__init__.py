"""The Gymnasium environments, on top of the simulator. Make them by id, with `gym.make` or `gym.make_vec`.

_ids                the registered ids
_single, _vector    one node or a network's hub, and a batch
_parallel           a network in PettingZoo's form
_base, _episodes    what those two share: the scenario, spaces, start options and redrawn parameters
_viewer             rendering; `_network_viewer` for a network
"""

from ._ids import parallel_env as parallel_env
from ._ids import register_ids as register_ids
from ._single import SensorNodeEnv
from ._vector import SensorNodeVectorEnv

__all__ = ["SensorNodeEnv", "SensorNodeVectorEnv"]
