"""`eh-gym list`: the names that the other commands take."""

from ._options import Json
from ._output import print_table, reporting


def list_names(as_json: Json = False) -> None:
    """Show the scenarios, policies and agents."""
    from eh_gym.scenarios import SUMMARIES

    from ..evaluation import POLICIES
    from ..learners import AGENTS
    from ..online import ONLINE_AGENTS

    with reporting(as_json) as result:
        result["scenarios"] = SUMMARIES
        result["policies"] = {name: rule.summary for name, rule in POLICIES.items()}
        result["agents"] = {name: agent.summary for name, agent in AGENTS.items()}
        result["online_agents"] = {name: agent.summary for name, agent in ONLINE_AGENTS.items()}
        if not as_json:
            for title, summaries in result.items():
                print_table([title.replace("_", " "), "what"], list(summaries.items()), left_columns=2)
                print()
