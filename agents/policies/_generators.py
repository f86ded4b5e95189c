"""Seeding and restoring the generators from which a user's policy draws random numbers.

A score must not depend on what else was run, and scoring must not disturb the user's own random numbers. So
`generators_restored` notes the state of each generator before a block of code, and puts it back afterwards.
"""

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
    """Return the global generators of Python and NumPy, and that of torch if it has been imported."""
    generators: list[Any] = [random, np.random]
    if torch := sys.modules.get("torch"):
        generators.append(torch.default_generator)
    return generators


def _generator_classes() -> tuple[type, ...]:
    """Return the classes that hold a generator's state. A `np.random.Generator` keeps it in its `BitGenerator`."""
    classes: list[type] = [np.random.BitGenerator, np.random.RandomState, random.Random]
    if torch := sys.modules.get("torch"):
        classes.append(torch.Generator)
    return tuple(classes)


def _restorer(generator: Any) -> Callable[[], Any]:
    """Return a function that puts the generator back into the state that it has now."""
    if isinstance(generator, np.random.BitGenerator):
        return partial(setattr, generator, "state", generator.state)
    if hasattr(generator, "getstate"):  # Python spells it so, and NumPy and torch spell it `get_state`.
        return partial(generator.setstate, generator.getstate())
    return partial(generator.set_state, generator.get_state())


def _referents(thing: Any) -> list[Any]:
    """Return what an object holds. Modules are not entered, and a function holds only the globals that it names."""
    if issubclass(type(thing), ModuleType):
        return []
    if type(thing) is FunctionType:
        named = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        return [*named, thing.__closure__, thing.__defaults__, thing.__kwdefaults__]
    return gc.get_referents(thing)


def _generators_in(policy: Any) -> list[Any]:
    """Return the generators that a policy reaches through attributes, closures and globals, by breadth-first search."""
    generator_classes = _generator_classes()
    found = []
    waiting = deque([policy])
    seen = {id(policy)}
    while waiting and len(seen) < _MOST_OBJECTS:
        for thing in _referents(waiting.popleft()):
            if id(thing) in seen:
                continue
            is_generator = issubclass(type(thing), generator_classes)
            if is_generator and not isinstance(thing, random.SystemRandom):  # A `SystemRandom` has no state.
                seen.add(id(thing))
                found.append(thing)
            elif gc.is_tracked(thing) or type(thing) in (dict, tuple):  # This leaves out numbers and strings.
                seen.add(id(thing))
                waiting.append(thing)
    return found


@contextmanager
def generators_restored(policy: Any = None) -> Iterator[None]:
    """After the block, restore the states of the global generators, and of any that `policy` holds."""
    own = [] if policy is None else _generators_in(policy)
    with ExitStack() as stack:
        for generator in _global_generators() + own:
            stack.callback(_restorer(generator))
        yield


def seed_global_generators(seed: int) -> None:
    """Seed the global generators of Python, NumPy and torch. `seed` must be below 2**32."""
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
