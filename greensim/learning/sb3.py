"""The vector environment as Stable-Baselines3 wants it. Importing this needs that library."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from greensim.learning import tables
from greensim.learning.envs import GreenSimVector, flat_space


class Adapter(VecEnv):  # type: ignore[misc, unused-ignore]
    def __init__(self, envs: GreenSimVector, is_flat: bool) -> None:
        self._envs, self._is_flat, self._seed = envs, is_flat, None
        seen = envs.single_observation_space
        super().__init__(
            envs.num_envs, flat_space(seen) if is_flat else seen, envs.single_action_space
        )

    def _shown(self, observation: tables.Observation) -> Any:
        return tables.flat(observation) if self._is_flat else observation

    def seed(self, seed: Any = None) -> Any:
        """Set the seed for the next reset."""
        self._seed = seed
        return [seed if seed is None else seed + k for k in range(self.num_envs)]

    def reset(self) -> Any:
        seed, self._seed = self._seed, None
        return self._shown(self._envs.reset(seed=seed)[0])

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observation, rewards, terminated, truncated, info = self._envs.step(self._actions)
        over, infos = terminated | truncated, [dict[str, Any]() for _ in range(self.num_envs)]
        for k in over.nonzero()[0]:
            last = self._shown({name: table[k] for name, table in observation.items()})
            infos[k] = {name: values[k] for name, values in info.items() if name[0] != "_"}
            infos[k] |= {"terminal_observation": last, "TimeLimit.truncated": bool(truncated[k])}
        if over.any():
            observation, _ = self._envs.reset(options={"reset_mask": over})
        return self._shown(observation), rewards.astype(np.float32), over, infos

    def _chosen(self, indices: Any) -> list[int]:
        return list(range(self.num_envs) if indices is None else np.atleast_1d(indices))

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._envs, attr_name) for _ in self._chosen(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self._envs, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        """Call a method that returns a row for each environment, as `action_masks` does."""
        rows = getattr(self._envs, method_name)(*args, **kwargs)
        return [rows[k] for k in self._chosen(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._chosen(indices)]

    def close(self) -> None:
        self._envs.close()
