"""Draw the manual's diagrams: python docs/diagrams.py"""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

IMAGES = Path(__file__).with_name("images")
BLUE, GREEN, ORANGE = "#DCEAF6", "#DDF1E7", "#FBE6D4"
AGENTS = {
    "cli": "the eh-gym command",
    "experiments": "train, benchmark, sweep, figures, export; jobs, reports, plots",
    "lives": "a node's whole life, its regret, and sizing its panel",
    "online": "agents that learn within one life",
    "evaluation": "policies by name, tuning, scores beside the optimum",
    "learners": "ours, any SB3 algorithm, or a user's function",
    "optimum": "solvers and bounds",
    "rollouts": "running a policy, and scoring the run with intervals",
    "storage": "atomic files, locks, run folders, format versions",
    "policies": "rules, tables, perceptrons and users' own policies",
}
WORLD = {
    "envs": "Gymnasium: one node, or a batch",
    "simulator": "random numbers, the compiled step, observations and actions",
    "scenarios": "the tables, validation, the named tasks, scenario.model",
    "dynamics": "a user's own class: finding, checking and calling it",
    "traces": "weather and logger files",
    "physics": "the equations of a slot, objectives, the radio, distributions",
}


def canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Axes in inches."""
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.axis("off")
    return figure, axes


def box(axes: Axes, x: float, y: float, width: float, height: float, colour: str) -> None:
    axes.add_patch(FancyBboxPatch((x, y), width, height, "round,pad=0,rounding_size=0.05", fc=colour, ec="#777777"))


def arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": "#333333", "shrinkA": 0, "shrinkB": 0})


def layers() -> Figure:
    figure, axes = canvas(7.6, 6.33)
    y = 6.33
    for title, folders, colour in (("agents/, installed as eh_agents", AGENTS, BLUE), ("eh_gym/", WORLD, GREEN)):
        y -= 0.38
        axes.text(0.6, y + 0.08, title, weight="bold")
        for name, job in folders.items():
            y -= 0.34
            box(axes, 0.6, y, 6.85, 0.29, colour)
            axes.text(0.72, y + 0.14, f"{name}/", family="monospace", va="center")
            axes.text(2.0, y + 0.14, job, va="center")
    arrow(axes, (0.42, 5.88), (0.42, y))
    axes.text(0.22, 3.0, "imports go down only", rotation=90, ha="center", va="center")
    return figure


def node() -> Figure:
    figure, axes = canvas(7.6, 2.7)
    parts = {
        "queue q": (1.9, 1.9, BLUE),
        "battery E": (1.9, 0.2, GREEN),
        "policy\nchooses T ≤ E": (1.9, 1.05, ORANGE),
        "radio": (4.3, 1.05, ORANGE),
    }
    for label, (x, y, colour) in parts.items():
        box(axes, x, y, 1.4, 0.6, colour)
        axes.text(x + 0.7, y + 0.3, label, ha="center", va="center")
    flows = {
        "sensed data X": ((0.3, 2.2), (1.9, 2.2), (1.05, 2.3)),
        "harvest Y": ((0.3, 0.5), (1.9, 0.5), (1.05, 0.6)),
        "sees q, E, h": ((0.3, 1.35), (1.9, 1.35), (1.05, 1.45)),
        "T": ((3.3, 1.35), (4.3, 1.35), (3.8, 1.45)),
        "bits": ((3.3, 2.2), (5.0, 1.65), (4.25, 2.05)),
        "energy T": ((3.3, 0.5), (5.0, 1.05), (4.4, 0.52)),
        "g(hT) bits, over a\nchannel of gain h": ((5.7, 1.35), (7.4, 1.35), (6.55, 1.45)),
    }
    for label, (start, end, place) in flows.items():
        arrow(axes, start, end)
        axes.text(*place, label, ha="center")
    return figure


if __name__ == "__main__":
    for diagram in (layers, node):
        diagram().savefig(IMAGES / f"{diagram.__name__}.png", dpi=110)
