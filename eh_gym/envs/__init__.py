"""The Gymnasium environments. Make them by id, with `gym.make` or `gym.make_vec`."""

from ._single import SensorNodeEnv
from ._vector import SensorNodeVectorEnv

__all__ = ["SensorNodeEnv", "SensorNodeVectorEnv"]
