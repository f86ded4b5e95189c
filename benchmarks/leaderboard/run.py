"""Run the sections of the leaderboard that have no results for the present source.

    python -m benchmarks.leaderboard.run [SECTION ...]

All of them take three to four hours on two cores. If it is interrupted, run it again. Finished sections are
skipped, and so are a benchmark's finished jobs, which are kept in runs/leaderboard.
"""

import hashlib
import json
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from .sections import SECTIONS
from .stored import ROOT, StoredSection, read_section, write_section

_SOURCE_PATHS = ["eh_gym", "agents", "examples", "constraints.txt"]  # The results depend on these files alone.
_DRAWING_FOLDER = "agents/experiments/plots/"  # No number depends on the files in this folder.
_UNUSED_KEYS = ("runs", "reused", "out")  # These keys of a command's JSON are not stored.
_JOBS = Path("runs/leaderboard")


def _git(*arguments: str) -> str:
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, capture_output=True, text=True).stdout.strip()


def _committed_source() -> str:
    """Return a digest of the source. Stop if it has uncommitted changes, since results would then match no commit."""
    changes = _git("status", "--porcelain", "--", *_SOURCE_PATHS)
    if changes:
        raise SystemExit(f"error: commit these changes first, so that the results can name their commit:\n{changes}")
    entries = _git("ls-tree", "-r", "HEAD", "--", *_SOURCE_PATHS).splitlines()
    listing = "\n".join(entry for entry in entries if f"\t{_DRAWING_FOLDER}" not in entry)
    return hashlib.sha256(listing.encode()).hexdigest()


def _processor() -> str:
    """Return the processor's name. Python knows only its architecture on Linux."""
    cpu_info = Path("/proc/cpuinfo")
    found = re.search(r"^model name\s*: (.*)", cpu_info.read_text(), re.MULTILINE) if cpu_info.exists() else None
    return found[1] if found else platform.processor()


def _run_command(name: str, arguments: list[str]) -> dict[str, Any]:
    """Run a section's command, and return its JSON. With --overwrite, only the jobs that changed are run again."""
    command = [sys.executable, "-m", "eh_agents", *arguments, f"--out={_JOBS / name}", "--overwrite", "--json"]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise SystemExit(f"error: the section {name} did not finish, so its results are not stored.")
    return {key: value for key, value in json.loads(done.stdout).items() if key not in _UNUSED_KEYS}


def _run_section(name: str) -> None:
    arguments = SECTIONS[name]
    source = _committed_source()
    stored = read_section(name)
    if stored and (stored.source, stored.arguments) == (source, arguments):
        print(f"{name}: its results from commit {stored.commit} are current.", flush=True)
        return

    print(f"{name}: eh-gym {' '.join(arguments)}", flush=True)
    commit = _git("rev-parse", "--short", "HEAD")
    output = _run_command(name, arguments)
    if _committed_source() != source:
        raise SystemExit(f"error: the source changed while the section {name} ran, so its results are not stored.")
    if name == "six":
        shutil.copy(ROOT / _JOBS / name / "gaps.png", ROOT / "docs/images/gaps.png")
    write_section(name, StoredSection(arguments, commit, source, _processor(), output))


def main(names: list[str]) -> None:
    for name in names:
        if name not in SECTIONS:
            raise SystemExit(f"error: there is no section {name}. The sections are {', '.join(SECTIONS)}.")
    try:
        for name in names or SECTIONS:
            _run_section(name)
    except KeyboardInterrupt:
        raise SystemExit("Stopped. Run the same command again to resume.") from None


if __name__ == "__main__":
    main(sys.argv[1:])
