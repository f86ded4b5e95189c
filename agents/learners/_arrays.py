"""Torch networks as plain arrays."""

from functools import reduce
from typing import Any

import numpy as np
from torch import nn

from eh_gym import Scenario

from ..policies import NetworkPolicy, Predictor, ScaledPolicy, Weights, parts_of, without_training_state

# Where SB3's policies keep the layers of their deterministic action.
_ACTORS = (
    ("mlp_extractor.policy_net", "action_net"),
    ("actor.latent_pi", "actor.mu"),
    ("actor.mu",),
    ("action_net",),
    ("q_net",),
)
_PROBES = 256


def layers_of(*modules: nn.Module) -> list[tuple[Weights, Weights]]:
    linear = [part for module in modules for part in module.modules() if isinstance(part, nn.Linear)]
    biases = [
        np.zeros(part.out_features, np.float32) if part.bias is None else part.bias.detach().numpy() for part in linear
    ]
    return [(part.weight.detach().numpy().T, bias) for part, bias in zip(linear, biases, strict=True)]


def as_arrays(policy: Predictor, scenario: Scenario) -> Predictor:
    """An SB3 model as a `NetworkPolicy`, if one is found that acts as it does. Anything else stays as it is."""
    if scaled := type(policy) is ScaledPolicy:
        model, form = parts_of(policy)
        if form.get("bins") or policy.scenario != scenario:
            return policy
    else:
        model = without_training_state(policy)
    if not isinstance(model, nn.Module) or hasattr(model, "lstm_actor"):
        return policy
    return next((arrays for paths in _ACTORS if (arrays := _copy_of(model, paths, scenario, scaled))), policy)


def _copy_of(model: Any, paths: tuple[str, ...], scenario: Scenario, scaled: bool) -> NetworkPolicy | None:
    try:
        modules = [reduce(getattr, path.split("."), model) for path in paths]
        relu = any(isinstance(part, nn.ReLU) for module in modules for part in module.modules())
        squashed, space = bool(getattr(model, "squash_output", False)), model.action_space
        arrays = NetworkPolicy(scenario, layers_of(*modules), "relu" if relu else "tanh", squashed, scaled)
    except (AttributeError, ValueError, TypeError):
        return None
    probes = np.random.default_rng(0).uniform(-scaled, 4, (_PROBES, len(arrays.layers[0][0]))).astype(np.float32)
    ours, theirs = arrays.output(probes), model.predict(probes, deterministic=True)[0]
    if hasattr(space, "nvec") or ours.size != theirs.size:
        return None
    theirs = theirs.reshape(ours.shape)
    if hasattr(space, "n"):
        return arrays if len(arrays.layers[-1][1]) == space.n and np.array_equal(ours, theirs) else None
    return arrays if np.allclose(ours.clip(space.low, space.high), theirs, rtol=1e-4, atol=1e-5) else None
