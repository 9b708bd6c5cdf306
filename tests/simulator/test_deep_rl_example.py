"""The wrapper in docs/deep-rl.md keeps working, which needs no learning library to show."""

from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from agents import Action
from tests.examples import blocks

PAGE = Path(__file__).parents[2] / "docs/deep-rl.md"


# Prices have no bounds, and the checker warns of that.
@pytest.mark.filterwarnings("ignore:.*A Box observation space m..imum value is -?infinity")
def test_the_wrapper_is_a_gymnasium_environment_whose_highest_action_is_truthful():
    (code,) = [text for _, text in blocks(PAGE) if text.startswith("# file: firm_env.py")]
    namespace = {}
    exec(code, namespace)
    env = namespace["FirmEnv"]()
    check_env(env, skip_render_check=True)

    def first_profit(action):
        env.reset(seed=0)
        return env.step(action)[1]

    assert first_profit(np.ones(1)) == first_profit(Action()) != first_profit(-np.ones(1))
