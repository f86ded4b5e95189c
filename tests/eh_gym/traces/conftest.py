from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from eh_gym.traces import Trace, read_trace


@pytest.fixture
def read(tmp_path: Path) -> Callable[..., Trace]:
    """Read lines, or bytes, from a file whose name says nothing of its format."""

    def read_content(content: list[str] | bytes, **options: Any) -> Trace:
        path = tmp_path / "readings"
        path.write_bytes(content if isinstance(content, bytes) else ("\n".join(content) + "\n").encode())
        return read_trace(path, **options)

    return read_content
