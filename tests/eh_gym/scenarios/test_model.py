"""`scenario.model`, the public view."""

import dataclasses
import math

import numpy as np
import pytest

from eh_gym import load_scenario
from eh_gym.physics import Physics


def test_defaults_are_filled_in():
    model = load_scenario("fig9").model
    assert (model.scale, model.beta, model.efficiency, model.leakage) == (1, 1, 1, 0)
    assert model.battery == model.data_buffer == model.peak_energy == model.max_spend == math.inf
    assert [model.load, model.budget, model.mean_harvest, model.mean_gain] == pytest.approx([0.5, 1, 1, 1])
    assert (load_scenario("Linear").model.scale, load_scenario("Solar").model.slots_per_day) == (10, 24)


def test_every_key_of_the_node_reaches_the_model(full_node):
    given = {"battery": 6, "data_buffer": 4, "peak_energy": 3, "leakage": 0.02, "efficiency": 0.8, "loss_penalty": 7}
    model = full_node.replace({"node.loss_penalty": 7}).model
    assert {key: getattr(model, key) for key in given} == given
    assert [model.budget, model.max_spend, model.mean_gain] == pytest.approx([0.8 * 1.2 - 0.2, 3, 1.05])
    keys, constants = ({field.name for field in dataclasses.fields(kind)} for kind in (full_node.node, Physics))
    assert keys - constants == {"slot_seconds"}


def test_the_rate_and_its_inverse_on_arrays(full_node):
    model, received = full_node.model, np.linspace(0, 9, 12).reshape(3, 4).T
    assert model.rate(received) == pytest.approx(0.7 * np.log1p(2 * received))
    assert model.energy_for(model.rate(received)) == pytest.approx(received)
    assert model.energy_for([[1], [2]], gain=[0.5, 2]) == pytest.approx(np.expm1([[1 / 0.7], [2 / 0.7]]) / [1, 4])
    assert [model.rate(1), model.energy_for(0.7)] == pytest.approx([0.7 * math.log(3), (math.e - 1) / 2])
    assert np.ndim(model.rate(1)) == np.ndim(model.energy_for(1)) == 0
    assert list(model.rate([-1, math.inf])) == [0, math.inf]
    assert (model.energy_for(1, gain=0), model.energy_for(-1)) == (0, 0)
    assert np.isfinite(model.energy_for(1e30))
    assert list(load_scenario("Linear").model.energy_for([5, 20], 2)) == [0.25, 1]
    assert list(load_scenario("fig2").model.rate(range(5))) == [0, 1, 2, 2, 3]


def test_the_model_is_read_only():
    model = load_scenario("Fading").model
    for name in ("load", "battery", "new"):
        with pytest.raises(AttributeError):
            setattr(model, name, 1)
    with pytest.raises(ValueError, match="read-only"):
        model.channel.means[0] = 9
