"""Make the README's animation: python docs/animate.py RUN docs/images/race.gif"""

import sys

import gymnasium as gym
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import eh_agents
import eh_gym  # noqa: F401

SETTLE, SLOTS = 200, 240
ROWS = {"queue": "#D55E00", "battery": "#009E73", "channel": "#0072B2", "spent": "#CC79A7"}


def history(source: str) -> np.ndarray:
    env, policy = gym.make("eh_gym/Fading-v0"), eh_agents.make_policy(source, "Fading")
    observation, rows = env.reset(seed=0)[0], []
    for _ in range(SETTLE + SLOTS):
        action = policy.predict(observation)[0]
        rows.append([*observation, *action])
        observation = env.step(action)[0]
    return np.array(rows[SETTLE:]).T


def main(run: str, out: str) -> None:
    figure = Figure(figsize=(8, 3.8), dpi=90, layout="constrained")
    canvas, axes = FigureCanvasAgg(figure), figure.subplots(4, 2, sharex=True, sharey="row")
    steps = []
    for column, title, source in zip(axes.T, ("Greedy", "Trained agent, same draws"), ("greedy", run), strict=True):
        column[0].set_title(title)
        column[-1].set(xlabel="slot", xlim=(0, SLOTS))
        for axis, colour, row in zip(column, ROWS.values(), history(source), strict=True):
            steps.append((axis.stairs(row, fill=True, color=colour), row))
    for axis, label in zip(axes[:, 0], ROWS, strict=True):
        axis.set_ylabel(label)
    frames = []
    for end in range(SLOTS, 0, -6):  # the whole picture first, for viewers that show one frame
        for stairs, row in steps:
            stairs.set_data(np.where(np.arange(SLOTS) < end, row, 0))
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = frames[0].quantize(64)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(out, save_all=True, append_images=rest[::-1], duration=[2500] + [120] * len(rest), loop=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
