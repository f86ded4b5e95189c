"""A limit on the size of a policy. The caller says how a size is measured, since that depends on the export."""

from collections.abc import Callable
from typing import NamedTuple

from ...policies import NetworkPolicy, TabulatedPolicy

Candidate = NetworkPolicy | TabulatedPolicy


class Budget(NamedTuple):
    max_bytes: int
    size_of: Callable[[Candidate], int]

    def allows(self, policy: Candidate) -> bool:
        return self.size_of(policy) <= self.max_bytes
