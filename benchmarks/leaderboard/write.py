"""Write the leaderboard's tables into the manual and the README, from the stored results.

    python -m benchmarks.leaderboard.write

A page marks the place of a table with the lines `<!-- leaderboard: NAME -->` and `<!-- end -->`. Whatever stands
between them is replaced. A table is left as it is if one of its sections has not been run.
"""

import re
from collections.abc import Callable
from pathlib import Path

from eh_agents.storage import write_text

from . import tables
from .sections import (
    EXAMPLES,
    LIVES_WITH_AN_OPTIMUM,
    OTHER_NODES,
    SECTIONS,
    SIX_TASKS,
    UNTUNED_PPO,
    WEATHER_TASKS,
)
from .stored import ROOT, StoredSection, read_section
from .tables import Column

PAGES = [ROOT / "README.md", ROOT / "docs/results.md"]

_PLACE = re.compile(r"^<!-- leaderboard: (\S+) -->\n.*?^<!-- end -->$", re.DOTALL | re.MULTILINE)


class NotRunError(Exception):
    """A section has no stored results."""


def _section(name: str) -> StoredSection:
    section = read_section(name)
    if section is None:
        raise NotRunError(name)
    return section


def _columns(section_name: str, tasks: list[str]) -> list[Column]:
    section = _section(section_name)
    return [Column(section, task, title=task) for task in tasks]


def _six() -> list[Column]:
    return _columns("six", SIX_TASKS)


def _other_nodes() -> list[Column]:
    return _columns("nodes", OTHER_NODES) + _columns("cloudy", ["Cloudy"])


def _sunlight() -> list[Column]:
    greensboro = _columns("greensboro", ["Solar", "Weather", "Forecast"])
    return greensboro + _columns("sand-point", ["SolarNorth", "WeatherNorth"])


def _lora() -> list[Column]:
    return [Column(_section("lora"), "LoRa", "default fold"), Column(_section("lora-folds"), "LoRa", "four folds")]


def _lives(tasks: list[str]) -> str:
    return tables.life_table([_section(f"life-{task}") for task in tasks])


TABLES: dict[str, Callable[[], str]] = {
    "machine": lambda: tables.machine_sentence([section for section in map(read_section, SECTIONS) if section]),
    "headline": lambda: tables.headline_table(
        _six(), ["greedy", "to"], [UNTUNED_PPO, "ppo", "pathwise", "model-based"]
    ),
    "six": lambda: tables.gap_table(_six()),
    "six-learners": lambda: tables.learner_table(_six() + _columns("off-policy", ["Shannon", "Fading"])),
    "nodes": lambda: tables.gap_table(_other_nodes()),
    "nodes-learners": lambda: tables.learner_table(_other_nodes()),
    "dynamics": lambda: tables.gap_table(_columns("dynamics", EXAMPLES)),
    "dynamics-learners": lambda: tables.learner_table(_columns("dynamics", EXAMPLES)),
    "sunlight": lambda: tables.cost_table(_sunlight()),
    "folds": lambda: tables.cost_table(_columns("folds", WEATHER_TASKS)),
    "lora": lambda: tables.cost_table(_lora()),
    "networks": lambda: tables.cost_table(_columns("cells", ["Cell", "CellLarge"]) + _columns("aloha", ["Aloha"])),
    "lives": lambda: _lives(LIVES_WITH_AN_OPTIMUM),
    "lives-on-a-trace": lambda: _lives(WEATHER_TASKS),
}


def with_tables(page: Path) -> str:
    """Return the page's text, with each marked table made from the stored results."""

    def fill(place: re.Match[str]) -> str:
        name = place[1]
        try:
            return f"<!-- leaderboard: {name} -->\n\n{TABLES[name]()}\n\n<!-- end -->"
        except NotRunError as section:
            print(f"The table {name} is left as it is, because the section {section} has not been run.")
            return place[0]

    return _PLACE.sub(fill, page.read_text(encoding="utf-8"))


def main() -> None:
    for page in PAGES:
        write_text(page, with_tables(page))


if __name__ == "__main__":
    main()
