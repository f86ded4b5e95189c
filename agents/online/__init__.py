"""Agents that learn while they run, within one life. None of them is told a distribution or sees the future.

An online agent is a function `live(make_env, *, node, seed, **settings)`. `lives/` calls it, and keeps the score.

_agents             the table of our agents, and finding the agent that a user names
_known_node         what an agent is told of its node
_settings           the settings of our agents
_experience         the loop in which our agents act and learn, and their memory
_probing            exploring a hidden channel
_model_based        fitting the node again as the log grows, and planning for it
_post_decision      one table of values, which every slot updates
_stable_baselines   any algorithm of Stable-Baselines3
"""

from ._agents import ONLINE_AGENTS, OnlineAgent, find_online_agent
from ._known_node import KnownNode

__all__ = ["ONLINE_AGENTS", "KnownNode", "OnlineAgent", "find_online_agent"]
