"""Record a video of a node. Gymnasium's `RecordVideo` needs moviepy."""

import gymnasium as gym

import eh_gym  # noqa: F401 (Importing it registers the ids.)

env = gym.wrappers.RecordVideo(gym.make("eh_gym/Fading-v0", render_mode="rgb_array"), "videos")
env.reset(seed=0)
for _ in range(20):
    env.step([0.9])
env.close()
print(env.video_folder)
