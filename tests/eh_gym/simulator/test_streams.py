import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from eh_gym import load_scenario

CHAIN = [[0.9, 0.1], [0.3, 0.7]]  # stationary (3/4, 1/4), second eigenvalue 0.6
PAPER = 2 * np.dot([0.1, 0.2, 0.2, 0.3, 0.2], np.square([1, 2, 3, 6, 10])) / 4.9**2 - 1


def sample(changes, key, slots=200):
    """Slots (rows) of many nodes."""
    env = gym.make_vec("eh_gym/SensorNode-v0", 4000, scenario=load_scenario("fig3").replace(changes))
    env.reset(seed=0)
    steps = [env.step(np.zeros(4000)) for _ in range(slots)]
    return np.array([step[0][:, 2] if key == "gain" else step[4][key] for step in steps], dtype=float)


def autocorrelation(values, lag):
    return np.corrcoef(values[lag:].ravel(), values[:-lag].ravel())[0, 1]


@pytest.mark.parametrize(("table", "key"), [("data", "arrived"), ("harvest", "harvested")])
@pytest.mark.parametrize(
    ("process", "variance", "lags"),
    [
        ({"distribution": "exponential"}, 4, (0, 0)),
        ({"distribution": "uniform"}, 4 / 3, (0, 0)),
        ({"distribution": "erlang", "shape": 5}, 4 / 5, (0, 0)),
        ({"distribution": "hyperexponential"}, 4 * PAPER, (0, 0)),
        ({"distribution": "hyperexponential", "means": [1, 3], "weights": [0.5, 0.5]}, 6, (0, 0)),
        ({"distribution": "poisson"}, 2, (0, 0)),
        ({"distribution": "discrete", "values": [0, 8], "probabilities": [0.75, 0.25]}, 12, (0, 0)),
        ({"distribution": "autoregressive", "correlation": 0.8}, 4, (0.8, 0.64)),
        ({"distribution": "markov", "means": [1, 5], "transitions": CHAIN}, 3, (0.6, 0.36)),
        (
            {"distribution": "markov", "means": [1, 5], "transitions": CHAIN, "emission": "exponential"},
            10,
            (0.18, 0.108),
        ),
    ],
)
def test_mean_variance_and_autocorrelation(table, key, process, variance, lags):
    values = sample({table: process | {"mean": 2}}, key)
    assert values.mean() == pytest.approx(2, rel=0.01)
    assert values[0].mean() == pytest.approx(2, rel=0.08)  # stationary from the start
    assert values.var() == pytest.approx(variance, rel=0.03)
    assert [autocorrelation(values, lag) for lag in (1, 2)] == pytest.approx(lags, abs=0.01)
    law = getattr(load_scenario("fig3").replace({table: process | {"mean": 2}}).model, table)
    points, weights = law.atoms()
    assert [weights @ points, weights @ points**2 - 4, law.variance] == pytest.approx([2, variance, variance], rel=1e-4)


def test_a_markov_channel():
    gains = sample({"channel": {"gains": [1, 5], "transitions": CHAIN}}, "gain")
    assert [gains.mean(), autocorrelation(gains, 1)] == pytest.approx([2, 0.6], rel=0.01)


def test_streams_are_well_distributed_and_unrelated():
    data, harvest = (sample({}, key, 50) for key in ("arrived", "harvested"))
    assert stats.kstest(harvest.ravel(), "expon").pvalue > 0.001
    assert abs(np.corrcoef(data.ravel(), harvest.ravel())[0, 1]) < 0.01
    assert abs(autocorrelation(data.T, 1)) < 0.01  # neighbouring seeds


def test_the_draws_are_splitmix64s_and_so_never_change():
    step, mask = 0x9E3779B97F4A7C15, 2**64 - 1

    def mix(z):
        z &= mask
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & mask
        z = (z ^ z >> 27) * 0x94D049BB133111EB & mask
        return z ^ z >> 31

    def uniforms(stream, count, seed=42):
        first = mix(mix(seed + step) + stream * step)
        return np.array([((mix(first + k * step) >> 12) + 0.5) / 2**52 for k in range(1, count + 1)])

    env = gym.make("eh_gym/Fading-v0")
    env.reset(seed=42)
    steps = [env.step([1.0]) for _ in range(20)]
    for stream, key, mean in ((1, "arrived", 0.55), (2, "harvested", 1)):
        erlangs = -np.log(uniforms(stream, 100).reshape(20, 5)).mean(axis=1)
        assert [info[key] for *_, info in steps] == pytest.approx(mean * erlangs, rel=1e-13)
    gains = np.array([0.1, 0.5, 1.0, 2.2])[np.searchsorted([0.1, 0.4, 0.8], uniforms(4, 21)[1:])]
    assert [seen[2] for seen, *_ in steps] == pytest.approx(gains)
