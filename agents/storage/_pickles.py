"""Pickles of users' code: for workers, and for policies that are not plain arrays.

Modules that are not installed travel inside the pickle. Our own objects go by their public names, which last.
"""

import contextlib
import functools
import inspect
import io
import operator
import pkgutil
import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from eh_gym import Model, Scenario, load_scenario

from ..policies import Actor, FunctionPolicy, NetworkPolicy, Policy, ScaledPolicy, actor_of, parts_of

_PUBLIC_NAMES = {
    load_scenario: "eh_gym:load_scenario",
    Policy: "eh_agents:Policy",
    ScaledPolicy: "eh_agents:ScaledPolicy",
    NetworkPolicy: "eh_agents:NetworkPolicy",
}


class Pickled(NamedTuple):
    content: bytes
    files: list[Path]  # of the modules that travel in it


def _own_file(module: ModuleType | None) -> Path | None:
    """The source of a module that is a user's own: not installed, and not ours."""
    file, name = getattr(module, "__dict__", {}).get("__file__"), getattr(module, "__name__", "")
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    if not isinstance(file, str) or name.partition(".")[0] in ("eh_gym", "eh_agents", "__main__", "__mp_main__"):
        return None
    path = Path(file)
    outside = not (any(map(file.startswith, installed)) or "site-packages" in path.parts)
    return path if outside and path.suffix == ".py" and path.is_file() else None


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, scenario: Scenario | None) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self._scenario = scenario

    def reducer_override(self, thing: Any) -> Any:
        if inspect.isclass(thing) or inspect.isfunction(thing):
            self.modules.add(thing.__module__)
            if thing in _PUBLIC_NAMES:
                return pkgutil.resolve_name, (_PUBLIC_NAMES[thing],)
        elif inspect.ismodule(thing):
            self.modules.add(thing.__name__)
        elif isinstance(thing, Scenario):
            return load_scenario, (thing.to_dict(),)
        elif isinstance(thing, Model) and self._scenario and thing is self._scenario.model:
            return getattr, (self._scenario, "model")
        elif type(thing) is ScaledPolicy:
            predictor, form = parts_of(thing)
            return functools.partial(ScaledPolicy, **form), (predictor, thing.scenario)
        elif type(thing) is NetworkPolicy:
            return NetworkPolicy, (
                thing.scenario,
                thing.layers,
                thing.activation,
                thing.squashed,
                thing.scaled,
                thing.by_chance,
                thing.clip_bids,
            )
        elif isinstance(thing, Actor | FunctionPolicy) and thing.scenario and (actor := actor_of(thing)):
            make = operator.methodcaller("make_policy", actor.model, thing.scenario, deterministic=actor.deterministic)
            return make, (sys.modules["eh_agents"],)
        return super().reducer_override(thing)


def pickled(thing: Any, scenario: Scenario | None = None) -> Pickled:
    """Raises whatever pickling does. Modules that cannot travel whole are named, and must then be importable."""
    if isinstance(thing, FunctionPolicy | Actor) and (actor := actor_of(thing)) and actor.deterministic is None:
        thing = actor.model
    own = {name: file for name, module in list(sys.modules.items()) if (file := _own_file(module))}
    met: set[str] = set()

    def dump() -> bytes:
        pickler = _Pickler(buffer := io.BytesIO(), scenario)
        try:
            pickler.dump(thing)
        finally:
            met.update(pickler.modules)
        return buffer.getvalue()

    try:
        with contextlib.ExitStack() as stack:
            for module in {sys.modules[name] for name in own}:
                if module.__name__ in own.keys() - cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            content = dump()
    except Exception:
        content = dump()
    return Pickled(content, [own[name] for name in sorted(met & own.keys())])
