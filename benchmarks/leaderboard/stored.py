"""The file in which a section's results are kept, together with the command and the commit that they came from."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from eh_agents.storage import write_text

ROOT = Path(__file__).parents[2]
FOLDER = Path(__file__).with_name("results")
FORMAT_VERSION = 1


@dataclass(frozen=True)
class StoredSection:
    """One section's results. `output` is what its command printed with `--json`, without the rows of single runs."""

    arguments: list[str]
    commit: str
    source: str  # This identifies the files on which results depend, so it stays the same when only the docs change.
    processor: str
    output: dict[str, Any]


def read_section(name: str) -> StoredSection | None:
    """Return the section's stored results, or None if it has not been run."""
    path = FOLDER / f"{name}.json"
    if not path.exists():
        return None
    fields = json.loads(path.read_text(encoding="utf-8"))
    if fields.pop("format_version") != FORMAT_VERSION:
        raise SystemExit(f"error: {path} has another format version. Delete it, and run `make leaderboard`.")
    return StoredSection(**fields)


def write_section(name: str, section: StoredSection) -> None:
    fields = {"format_version": FORMAT_VERSION} | asdict(section)
    write_text(FOLDER / f"{name}.json", json.dumps(fields, indent=1) + "\n")
