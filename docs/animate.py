"""Make the README's animation: python docs/animate.py RUN docs/images/race.gif

RUN is the folder of an agent that was trained on Fading. Both it and Greedy get the same random numbers.
"""

import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import eh_agents
import eh_gym  # noqa: F401
from eh_agents.experiments.plots import GREY, new_figure, styles, wrapped

WARMUP = 200  # These slots pass before the animation begins.
SLOTS = 240
SLOTS_A_FRAME = 6
ROWS = (
    "Queue length\n(data units)",
    "Stored energy\n(energy units)",
    "Channel gain\n(power ratio)",
    "Energy spent\n(energy units)",
)
GAIN_ROW = 2  # No policy affects the gain, so it is grey.


def history(source: str) -> np.ndarray:
    """Return an array with a row for each of `ROWS`, and a column for each slot."""
    env = gym.make("eh_gym/Fading-v0")
    policy = eh_agents.make_policy(source, "Fading")
    observation, _ = env.reset(seed=0)
    slots = []
    for _ in range(WARMUP + SLOTS):
        action = policy.predict(observation)[0]
        slots.append([*observation, *action])
        observation = env.step(action)[0]
    return np.array(slots[WARMUP:]).T


def main(run: str, out: str) -> None:
    agent = json.loads(Path(run, "run.json").read_text(encoding="utf-8"))["agent"]
    greedy_style, agent_style = styles(["greedy", agent]).values()
    figure = new_figure(8, 5.2)
    figure.set_dpi(90)
    canvas = FigureCanvasAgg(figure)
    axes = figure.subplots(len(ROWS), 2, sharex=True, sharey="row")
    axes[0, 0].set_title(greedy_style.label)
    axes[0, 1].set_title(wrapped(f"Trained agent ({agent_style.label})", 40))

    curves = []
    for column, source, style in zip(axes.T, ("greedy", run), (greedy_style, agent_style), strict=True):
        column[-1].set(xlabel="Time (slots)", xlim=(0, SLOTS))
        for row, values in enumerate(history(source)):
            colour = GREY if row == GAIN_ROW else style.colour
            curves.append((column[row].stairs(values, fill=True, color=colour), values))
    for axis, label in zip(axes[:, 0], ROWS, strict=True):
        axis.set_ylabel(label, size=9)
    figure.align_ylabels()

    frames = []
    for end in range(SLOTS, 0, -SLOTS_A_FRAME):  # The whole picture comes first, for viewers that show one frame.
        for stairs, values in curves:
            stairs.set_data(np.where(np.arange(SLOTS) < end, values, 0))
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = frames[0].quantize(64)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(out, save_all=True, append_images=rest[::-1], duration=[2500] + [120] * len(rest), loop=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
