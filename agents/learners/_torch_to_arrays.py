"""Torch networks as plain arrays."""

import warnings
from functools import reduce
from typing import Any

import numpy as np
from torch import nn

from eh_gym import Scenario
from eh_gym.simulator import Observations, Simulator

from ..policies import (
    MOST_LIKELY_ACTION,
    Actor,
    NetworkPolicy,
    PolicyWarning,
    Predictor,
    ScaledPolicy,
    Weights,
    actor_of,
    last_layer,
    loses_its_chances,
    parts_of,
    without_training_state,
)

# Where SB3's policies keep the layers of their deterministic action.
_ACTORS = (
    ("mlp_extractor.policy_net", "action_net"),
    ("actor.latent_pi", "actor.mu"),
    ("actor.mu",),
    ("action_net",),
    ("q_net",),
)
_PROBES = 256
_NODES, _SLOTS = 48, 600  # of the simulation in which a copy is checked


def layers_of(*modules: nn.Module) -> list[tuple[Weights, Weights]]:
    linear = [part for module in modules for part in module.modules() if isinstance(part, nn.Linear)]
    biases = [
        np.zeros(part.out_features, np.float32) if part.bias is None else part.bias.detach().numpy() for part in linear
    ]
    return [(part.weight.detach().numpy().T, bias) for part, bias in zip(linear, biases, strict=True)]


def as_arrays(policy: Predictor, scenario: Scenario) -> Predictor:
    """An SB3 model as a `NetworkPolicy`, if one is found that acts as it does. Anything else stays as it is."""
    actor = actor_of(policy) or Actor(policy)
    if actor.samples:
        return policy
    if scaled := type(policy) is ScaledPolicy:
        model, form = parts_of(policy)
        if form.get("bins") or policy.scenario != scenario:
            return policy
    else:
        model = without_training_state(policy.model if isinstance(policy, Actor) else policy)
    if not isinstance(model, nn.Module) or hasattr(model, "lstm_actor"):
        return policy
    for paths in _ACTORS:
        if arrays := _copy_of(model, paths, scenario, scaled):
            if loses_its_chances(actor, scenario.model):
                warnings.warn(f"the learner's policy {MOST_LIKELY_ACTION}", PolicyWarning, stacklevel=1)
            return arrays
    return policy


def _copy_of(model: Any, paths: tuple[str, ...], scenario: Scenario, scaled: bool) -> NetworkPolicy | None:
    try:
        modules = [reduce(getattr, path.split("."), model) for path in paths]
        relu = any(isinstance(part, nn.ReLU) for module in modules for part in module.modules())
        squashed, space = bool(getattr(model, "squash_output", False)), model.action_space
        activation = "relu" if relu else "tanh"
        arrays = NetworkPolicy(scenario, layers_of(*modules), activation, squashed, scaled, clip_bids=True)
    except (AttributeError, ValueError, TypeError):
        return None
    if hasattr(space, "nvec"):
        return None
    probes = np.random.default_rng(0).uniform(-scaled, 4, (_PROBES, len(arrays.layers[0][0]))).astype(np.float32)
    if _act_alike(arrays, model, probes) and _act_alike(arrays, model, _simulated_inputs(arrays)):
        return arrays
    return None


def _simulated_inputs(policy: NetworkPolicy) -> Observations:
    """What the network sees when it runs on the training period.

    One environment never sends and another spends all that it has, so that long queues and both ends of the battery
    are included.
    """
    model = policy.scenario.model
    count = max(_NODES // model.nodes, 3)
    simulator = Simulator(model, count)
    simulator.seed(range(count))
    seen = [simulator.reset()]
    for _ in range(_SLOTS):
        actions = np.nan_to_num(policy.predict(seen[-1])[0]).reshape(count, model.nodes, -1)
        actions[0, :, 0] = 0.0
        actions[1, :, 0] = seen[-1].reshape(count, model.nodes, -1)[1, :, 1]
        seen.append(simulator.step(actions.ravel()))
    observations = np.concatenate(seen)
    return policy.scaling.features(observations.astype(np.float64)) if policy.scaled else observations


def _act_alike(arrays: NetworkPolicy, model: Any, inputs: Observations) -> bool:
    """Whether the copy gives the model's actions, but for the rounding of float32, which grows with the inputs."""
    space = model.action_space
    theirs = model.predict(inputs, deterministic=True)[0]
    rounding = 1e-5 * np.abs(inputs).max(axis=1, keepdims=True).clip(min=1)
    if hasattr(space, "n"):
        values = last_layer(arrays.layers, arrays.activation, inputs)
        if values.shape[1] != space.n:
            return False
        chosen = np.take_along_axis(values, theirs.reshape(-1, 1), axis=1)
        return bool((values - chosen <= rounding * np.abs(values).max(axis=1, keepdims=True)).all())
    ours = arrays.output(inputs).reshape(len(inputs), -1)
    if arrays.choices or ours.size != theirs.size:
        return False
    theirs = theirs.reshape(ours.shape)
    return bool((np.abs(ours.clip(space.low, space.high) - theirs) <= rounding + 1e-4 * np.abs(theirs)).all())
