"""Torch networks as plain arrays."""

from functools import reduce
from typing import Any

import numpy as np
from torch import nn

from eh_gym import Scenario

from ..policies import NetworkPolicy, Predictor, ScaledPolicy, Weights, as_trained, without_training_state

# Where SB3's policies keep the layers of their deterministic action.
_ACTORS = (("mlp_extractor.policy_net", "action_net"), ("actor.latent_pi", "actor.mu"), ("actor.mu",), ("action_net",))
_PROBES = 256


def layers_of(*modules: nn.Module) -> list[tuple[Weights, Weights]]:
    linear = [part for module in modules for part in module.modules() if isinstance(part, nn.Linear)]
    biases = [
        np.zeros(part.out_features, np.float32) if part.bias is None else part.bias.detach().numpy() for part in linear
    ]
    return [(part.weight.detach().numpy().T, bias) for part, bias in zip(linear, biases, strict=True)]


def as_arrays(policy: Predictor, scenario: Scenario) -> Predictor:
    """An SB3 model as a `NetworkPolicy`, if one is found that acts as it does. Anything else stays as it is."""
    scaled = type(policy) is ScaledPolicy
    model: Any = as_trained(policy.model, scenario, scaled) if type(policy) is ScaledPolicy else policy
    network = without_training_state(model)
    if not isinstance(network, nn.Module) or hasattr(network, "lstm_actor") or (scaled and policy.scenario != scenario):  # type: ignore[attr-defined]
        return policy
    for paths in _ACTORS:
        try:
            modules = [reduce(getattr, path.split("."), network) for path in paths]
            relu = any(isinstance(part, nn.ReLU) for module in modules for part in module.modules())
            squashed = bool(getattr(network, "squash_output", False))
            arrays = NetworkPolicy(scenario, layers_of(*modules), "relu" if relu else "tanh", squashed, scaled)
        except (AttributeError, ValueError, TypeError):
            continue
        width = len(arrays.layers[0][0])
        probes = np.random.default_rng(0).uniform(-scaled, 4, (_PROBES, width)).astype(np.float32)
        theirs, space = model.predict(probes, deterministic=True)[0][:, 0], model.action_space
        if np.allclose(arrays.output(probes).clip(space.low, space.high), theirs, rtol=1e-4, atol=1e-5):
            return arrays
    return policy
