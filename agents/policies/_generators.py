"""Random generators that a user's policy draws from, and keeping them apart from everyone else's."""

import gc
import random
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_MOST_OBJECTS = 20_000  # The search for a policy's generators stops here, since it may lead to a whole replay buffer.


def _global_generators() -> list[Any]:
    """Those of Python and NumPy, and that of torch if it has been imported."""
    torch = sys.modules.get("torch")
    return [random, np.random, *([torch.default_generator] if torch else [])]


def _restorer(generator: Any) -> Callable[[], Any]:
    """A function that puts the generator back into the state that it has now."""
    if isinstance(generator, np.random.BitGenerator):
        return partial(setattr, generator, "state", generator.state)
    if hasattr(generator, "getstate"):
        return partial(generator.setstate, generator.getstate())
    return partial(generator.set_state, generator.get_state())


def _referents(thing: Any) -> list[Any]:
    """What an object holds. Of a function's globals, only those that its code names are included."""
    if issubclass(type(thing), ModuleType):
        return []
    if type(thing) is FunctionType:
        named = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        return [*named, thing.__closure__, thing.__defaults__, thing.__kwdefaults__]
    return gc.get_referents(thing)


def _generators_in(policy: Any) -> list[Any]:
    """The generators that a policy reaches through its attributes, closures and globals, searched breadth first."""
    torch = sys.modules.get("torch")
    kinds = (np.random.BitGenerator, np.random.RandomState, random.Random, *([torch.Generator] if torch else []))
    found = []
    waiting = deque([policy])
    seen = {id(policy)}
    while waiting and len(seen) < _MOST_OBJECTS:
        for thing in _referents(waiting.popleft()):
            if id(thing) in seen:
                continue
            if issubclass(type(thing), kinds) and not isinstance(thing, random.SystemRandom):
                seen.add(id(thing))
                found.append(thing)
            elif gc.is_tracked(thing) or type(thing) in (dict, tuple):  # This leaves out numbers and strings.
                seen.add(id(thing))
                waiting.append(thing)
    return found


@contextmanager
def generators_restored(policy: Any = None) -> Iterator[None]:
    """Undo the block's draws from the global generators, and from any that `policy` holds."""
    own = [] if policy is None else _generators_in(policy)
    with ExitStack() as stack:
        for generator in _global_generators() + own:
            stack.callback(_restorer(generator))
        yield


def seed_global_generators(seed: int) -> None:
    """`seed` is below 2**32."""
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
