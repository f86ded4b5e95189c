"""Train and score a recurrent policy of sb3-contrib, on a hidden channel that has a memory."""

from sb3_contrib import RecurrentPPO

import eh_agents
import eh_gym

channel = {"gains": [0.3, 1.8], "transitions": [[0.95, 0.05], [0.05, 0.95]], "hidden": True}
scenario = eh_gym.load_scenario("Fading", load=0.4).replace({"channel": channel})
env = eh_agents.SB3VecEnv("eh_gym/SensorNodeScaled-v0", 8, scenario=scenario)
model = RecurrentPPO("MlpLstmPolicy", env, n_steps=64, policy_kwargs={"lstm_hidden_size": 16}).learn(1024)
policy = eh_agents.ScaledPolicy(model, scenario)
print(eh_agents.evaluate(scenario, policy, replications=16, slots=2000).results[0])
