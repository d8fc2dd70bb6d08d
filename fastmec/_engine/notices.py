"""What a run tells its user on the side: that it compiles, and why its figures may mislead."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba.core import event

from fastmec._engine.system import System
from fastmec._errors import warn

log = logging.getLogger("fastmec")

_DEEP_FADE_UP = 20.0  # Rayleigh fading exceeds this factor twice in a billion draws


class _CompilingNotice(event.Listener):
    given = False

    def on_start(self, _: object) -> None:
        if not self.given:
            self.given = True
            log.info("Compiling kernels for this machine. They are cached, so this happens once.")

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _CompilingNotice()):
        yield


def warn_if_nothing_is_timely(system: System) -> None:
    scenario, users = system.job.scenario, system.world.users
    cached = system.offloader.model.uploads[3::2]
    best_power = (users.mean_gain * users.tx_power).max()
    best_power *= _DEEP_FADE_UP if scenario.fading == "rayleigh" else 1.0
    efficiency = max(np.log1p(best_power / scenario.noise_power), 1e-200)
    serving = cached["remote_seconds"]
    delay = serving + cached["airtime"] / efficiency
    if delay.min() <= scenario.slot_length:
        return
    if serving.min() >= scenario.slot_length:
        cause = f"the server alone needs at least {_duration(serving.min())} for a task"
    else:
        rate = scenario.bandwidth / scenario.channels * efficiency / np.log(2)
        cause = (
            f"the quickest task needs {_duration(delay.min())}, even cached and sent by the "
            f"strongest user at {rate / 1e6:.3g} Mbit/s"
        )
    effect = "every policy will cost the same" if scenario.deadline else "every upload will be late"
    slot = _duration(scenario.slot_length)
    warn(f"no task can be offloaded in time: a slot lasts {slot}, but {cause}; {effect}")


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
