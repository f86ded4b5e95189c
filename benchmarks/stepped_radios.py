"""How `model-based` compares with the batching rule on random solar nodes whose radios have a few transmission sizes.

    python benchmarks/stepped_radios.py

Each node has the weather of one of the two sites that the tasks use, and holds out a random fold of it. For each node,
this prints the costs of `batch` and `batch-tuned`, and the median cost of `model-based` over its training seeds. It
takes about half an hour on one core. No setting of any policy was chosen on these nodes.
"""

from typing import Any

import numpy as np

import eh_agents
import eh_gym

NODE_SEEDS = range(10)
TRAINING_SEEDS = 5
SITES = {"Greensboro": "Solar", "Sand Point": "SolarNorth"}  # Each site's sunlight is taken from this task.

HOUR = 3600
HOURS_IN_A_MONTH = 730
PANEL_EFFICIENCY = 0.1
STORAGE_EFFICIENCY = 0.8


def random_node(seed: int) -> tuple[str, eh_gym.Scenario]:
    """Return a site's name and a node there, whose panel and battery are sized as an engineer might size them."""
    random = np.random.default_rng(seed)
    site = list(SITES)[random.integers(len(SITES))]
    slot_seconds = int(random.choice([600, 900, 1200, 1800]))
    sensing = round(random.uniform(0.01, 0.05), 3)

    # The smallest transmission carries one reading. Each further reading adds less energy than the first one took.
    sizes = [[1, 4], [1, 6], [1, 3, 8]][random.integers(3)]
    first_energy = random.uniform(0.02, 0.08)
    further_share = random.uniform(0.08, 0.3)
    energies = [round(first_energy * (1 + further_share * (size - 1)), 3) for size in sizes]

    # The battery holds one to three days of the least power that keeps up, and the darkest month supplies more.
    watts_needed = (sensing + energies[-1] / sizes[-1]) / slot_seconds
    battery = round(random.uniform(1, 3) * 24 * HOUR * watts_needed, 1)
    sunlight = np.array(eh_gym.load_scenario(SITES[site]).harvest.values)  # This is in J/m² for each hour.
    darkest_month = sunlight.reshape(-1, HOURS_IN_A_MONTH).mean(axis=1).min() / HOUR
    panel_area = random.uniform(1.3, 2.5) * watts_needed / (darkest_month * PANEL_EFFICIENCY * STORAGE_EFFICIENCY)

    changes: dict[str, Any] = {
        "harvest.values": sunlight.tolist(),
        "harvest.panel_area": panel_area,
        "harvest.panel_efficiency": PANEL_EFFICIENCY,
        "sensing.mean": sensing,
        "radio.levels": energies,
        "rate.points": list(zip(energies, sizes, strict=True)),
        "node.slot_seconds": slot_seconds,
        "node.battery": battery,
        "node.efficiency": STORAGE_EFFICIENCY,
        "split.fold": int(random.integers(1, 5)),
    }
    if random.random() < 0.3:
        changes["data"] = {"distribution": "discrete", "values": [0, 1, 2], "probabilities": [0.25, 0.5, 0.25]}
    if random.random() < 0.3:
        changes["channel.error_rate"] = 0.1
    return site, eh_gym.load_scenario("LoRa").replace(changes)


def compare_on(node: eh_gym.Scenario) -> list[str]:
    """Train and score the policies, and return the cells of the node's row."""
    summary = eh_agents.benchmark(node, ["batch", "batch-tuned"], "model-based", seeds=TRAINING_SEEDS, workers=1)
    rows = summary.set_index("policy")
    costs = rows["median_cost"]
    numbers = [costs["batch"], costs["batch-tuned"], costs["model-based"], costs["model-based"] / costs["batch-tuned"]]
    seconds = rows.loc["model-based", "cpu_seconds"]
    return [*(f"{number:.3g}" for number in numbers), f"{seconds:.0f}"]


def main() -> None:
    print("| node | site | batch | batch-tuned | model-based | model-based ÷ batch-tuned | training, s |")
    print("| --: | --- | --: | --: | --: | --: | --: |")
    for seed in NODE_SEEDS:
        site, node = random_node(seed)
        print(f"| {seed} | {site} | {' | '.join(compare_on(node))} |", flush=True)


if __name__ == "__main__":
    main()
