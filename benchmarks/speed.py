"""Steps a second beside Gymnasium's own environments, in one run: python benchmarks/speed.py

Default wrappers, actions drawn beforehand, resets included. Rounds alternate between the environments,
so a busy machine slows all alike, and each keeps its best round.
"""

import resource
import time
import tracemalloc
from collections.abc import Callable

import gymnasium as gym

import eh_gym

ROUNDS = 9
BATCH = 1024
RATIOS = [
    ("Fading-v0", "Pendulum-v1", 1, 4.0),
    ("Shannon-v0", "CartPole-v1", BATCH, 2.0),
    ("Fading-v0", "CartPole-v1", BATCH, 1.0),
    ("FadingScaled-v0", "Fading-v0", 1, 0.5),
    ("ShannonScaled-v0", "Shannon-v0", BATCH, 0.5),
    ("FadingScaled-v0", "Fading-v0", BATCH, 0.5),
    *((f"{task}-v0", "Fading-v0", batch, 0.5) for task in ("Throughput", "Age", "Radio") for batch in (1, BATCH)),
    *(("RadioDiscrete-v0", "Fading-v0", batch, 0.5) for batch in (1, BATCH)),
]


def timer(name: str, batch: int, steps: int, **arguments: object) -> Callable[[], float]:
    """A function that runs one round and returns its rate."""
    env_id = f"eh_gym/{name}" if name.endswith("v0") else name
    env = gym.make(env_id) if batch == 1 else gym.make_vec(env_id, batch, "vector_entry_point", **arguments)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(100)] * (steps // 100)

    def run() -> float:
        start = time.perf_counter()
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if batch == 1 and (terminated or truncated):
                env.reset()
        return batch * len(actions) / (time.perf_counter() - start)

    return run


def best_rates(*timers: Callable[[], float]) -> list[float]:
    rounds = [[run() for run in timers] for _ in range(ROUNDS)]
    return [max(rates) for rates in zip(*rounds, strict=True)]


def networks() -> None:
    """A node's step in a batch of networks, over a lone node's in a batch of as many nodes."""
    print("\nA node's step in networks, in lone nodes' steps (target: at most 2):")
    sizes = {"Cell-v0": 4, "CellLarge-v0": 32, "Aloha-v0": 16}
    timers = [timer(name, BATCH // nodes, 1100) for name, nodes in sizes.items()]
    lone, *rates = best_rates(timer("Fading-v0", BATCH, 1100), *timers)
    print(", ".join(f"{name} {lone / rate / sizes[name]:.2f}" for name, rate in zip(sizes, rates, strict=True)))
    for nodes in (10, 100, 1000):
        scenario = eh_gym.load_scenario({"base": "Cell", "network": {"nodes": nodes, "channels": -(-nodes // 4)}})
        (rate,) = best_rates(timer("Cell-v0", 64, 100, scenario=scenario))
        tracemalloc.start()
        envs = gym.make_vec("eh_gym/Cell-v0", 64, scenario=scenario)
        envs.reset(seed=0)
        envs.step(envs.action_space.sample())
        each = tracemalloc.get_traced_memory()[1] / 64 / nodes
        tracemalloc.stop()
        print(f"64 networks of {nodes:,} nodes: {1e9 / rate / nodes:.0f} ns and {each:.0f} bytes a node")


def main() -> None:
    print(f"{'ours':<18}{'beside':<13}{'batch':>6}{'steps/s':>13}{'beside':>13}{'ratio':>7}{'target':>7}")
    for ours, theirs, batch, target in RATIOS:
        steps = 10_000 if batch == 1 else 2100
        fast, slow = best_rates(timer(ours, batch, steps), timer(theirs, batch, steps))
        print(f"{ours:<18}{theirs:<13}{batch:>6}{fast:>13,.0f}{slow:>13,.0f}{fast / slow:>7.2f}{target:>7}")

    batches = (64, 1024, 4096, 16384)
    rates = best_rates(*(timer("Fading-v0", batch, 1100) for batch in batches))
    print("\nFading-v0, ns for each environment's step:")
    print(", ".join(f"{1e9 / rate:.1f} at {batch:,}" for batch, rate in zip(batches, rates, strict=True)))

    networks()

    run = timer("Fading-v0", BATCH, 10_000)
    peaks = []
    for _ in range(11):
        run()
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    print(f"Peak memory after 10⁸ more slots: {peaks[-1] / peaks[0]:.3f} times that after the first 10⁷")


if __name__ == "__main__":
    main()
