import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cachebench as cb
from cachebench.gym import AgentPolicy, CachingEnv
from tests.cases import DATA


@pytest.mark.parametrize(
    "target", ["quick/capacity", "quick/backhaul", DATA / "cases/warm-start.npz"]
)
def test_it_passes_check_env(target):
    env = CachingEnv(target)
    check_env(env, skip_render_check=True)
    assert env.action_space.n == env.instance.files


@pytest.mark.parametrize("target", ["quick/capacity", "quick/stability", "quick/backhaul"])
def test_the_return_is_minus_the_cost_of_the_same_agent_as_a_policy(target):
    def agent(observation):
        return (observation["storage_price"] < 0.2 * observation["fetch_price"]).astype(np.int8)

    class Trained(AgentPolicy):
        def act(self, observation):
            return agent(observation)

    env, total, done = CachingEnv(target), 0.0, False
    observation, _ = env.reset(seed=3)
    while not done:
        observation, reward, done, _, info = env.step(agent(observation))
        assert observation in env.observation_space
        total += reward
    cost = cb.run(target, Trained, [3], bound=False)["cost"].item()
    assert total == pytest.approx(-cost, rel=1e-12)
    assert info["score"].cost == cost
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(agent(observation))
