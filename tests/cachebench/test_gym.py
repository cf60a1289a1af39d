import copy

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


def test_a_copy_of_an_environment_keeps_its_own_books_and_rewards_include_the_capacitys_rent():
    env = CachingEnv(cb.Instance([1], [[1], [1]], 1, 10, capacity=2, capacity_price=3))
    env.reset()
    twin = copy.deepcopy(env)
    kept, dropped = ([each.step([a]) for _ in range(2)] for each, a in ((env, 1), (twin, 0)))
    for steps, cost in ((kept, 24), (dropped, 32)):
        assert -sum(step[1] for step in steps) == steps[-1][4]["score"].cost == cost
    assert env._referee.score().cost == 24


def test_a_per_request_instance_is_refused():
    with pytest.raises(cb.InputError, match="counts every request"):
        CachingEnv(cb.Instance([1], cb.Timeline([0], [0.5], 1, 1)))
