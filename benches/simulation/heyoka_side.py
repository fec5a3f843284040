"""heyoka's half of the simulation benchmark.

Reads one request a line as JSON, and answers each with a line. The Rust half starts it, and takes
turns with it so that both meet the same load on the machine.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import heyoka as hy
import numpy as np

CHAIN = 20
BOUNCES = 10

Equations = list[tuple[Any, Any]]


def pendulum(number: Any) -> Equations:
    th, w = hy.make_vars("th", "w")
    return [(th, w), (w, -hy.sin(th))]


def exp_sine(number: Any) -> Equations:
    x, y = hy.make_vars("x", "y")
    return [(x, hy.exp(-x) + y - 1.0), (y, -(hy.sin(x) ** 2))]


def hiv(number: Any) -> Equations:
    u1, u2, u3 = hy.make_vars("u1", "u2", "u3")
    infections = 2.0 * u1 * u2 / (u1 + u2 + u3)
    return [
        (u1, -infections - number("0.008") * u1),
        (u2, infections - number("0.108") * u2),
        (u3, number("0.1") * u2 - number("0.95") * u3),
    ]


def ball(number: Any) -> Equations:
    x, y, vx, vy = hy.make_vars("x", "y", "vx", "vy")
    return [(x, vx), (y, vy), (vx, number("0")), (vy, number("-9.8"))]


def chain(number: Any) -> Equations:
    a = hy.make_vars(*(f"a{i}" for i in range(CHAIN)))
    w = hy.make_vars(*(f"w{i}" for i in range(CHAIN)))

    def pull(i: int) -> Any:
        if i in (0, CHAIN - 1):
            return a[1 if i == 0 else i - 1] - a[i]
        return a[i - 1] - 2.0 * a[i] + a[i + 1]

    return list(zip(a, w)) + [(w[i], pull(i) - hy.sin(a[i])) for i in range(CHAIN)]


MODELS = {model.__name__: model for model in (pendulum, exp_sine, hiv, ball, chain)}


def bounce(state: Any) -> None:
    x, _, vx, vy = state
    s, c = np.sin(x), np.cos(x)
    state[2] = (s * s * vx + 2 * c * vy) / (1 + c * c)
    state[3] = (2 * c * vx - s * s * vy) / (1 + c * c)


def floor_event(lanes: int, kind: Any) -> Any:
    x, y = hy.make_vars("x", "y")
    height, down = y - hy.sin(x), hy.event_direction.negative

    def alone(integrator: Any, _sign: int) -> bool:
        bounce(integrator.state)
        return True

    def in_lane(integrator: Any, _sign: int, lane: int) -> bool:
        bounce(integrator.state[:, lane])
        return True

    if lanes > 1:
        return hy.t_event_batch(height, callback=in_lane, direction=down)
    return hy.t_event(height, callback=alone, direction=down, fp_type=kind)


@dataclass
class Solver:
    """An integrator, with the start and the horizon of its runs."""

    integrator: Any
    start: Any
    zero: Any
    until: Any
    lanes: int
    whole: float = float("inf")
    overhead: float = float("inf")

    def least_time(self, seconds: float) -> float:
        """The least time for one run so far, less what Python takes to set it up."""
        self.whole = min(self.whole, best_time(lambda: self.run(self.until), seconds))
        self.overhead = min(self.overhead, best_time(lambda: self.run(self.zero), 0.01))
        return (self.whole - self.overhead) / self.lanes

    def run(self, until: Any) -> None:
        integrator = self.integrator
        integrator.state[:] = self.start
        if self.lanes > 1:
            integrator.set_time(self.zero)
        else:
            integrator.time = self.zero
        if integrator.with_events:
            integrator.reset_cooldowns()
        integrator.propagate_until(until)


def build(request: dict[str, Any], kind: Any = float, **options: Any) -> Solver:
    name, lanes = request["model"], request.get("lanes", 1)
    equations = MODELS[name](lambda text: hy.expression(kind(text)))
    start = np.array([kind(value) for value in request["start"]], dtype=kind)
    if name == "ball":
        options["t_events"] = [floor_event(lanes, kind)]
    if lanes > 1:
        start = np.outer(start, 1.0 + 1e-9 * np.arange(lanes))
        integrator = hy.taylor_adaptive_batch(equations, start, **options)
    else:
        integrator = hy.taylor_adaptive(equations, start, fp_type=kind, **options)
    return Solver(integrator, start, kind(0), kind(request["until"]), lanes)


def end_state(solver: Solver) -> list[float]:
    solver.run(solver.until)
    return [float(value) for value in solver.integrator.state]


def best_time(work: Callable[[], None], seconds: float) -> float:
    best, deadline = float("inf"), time.perf_counter() + seconds
    while (begin := time.perf_counter()) < deadline:
        work()
        best = min(best, time.perf_counter() - begin)
    return best


def answer(request: dict[str, Any], solvers: list[Solver]) -> Any:
    quick = {"compact_mode": True, "opt_level": 0}
    match request["do"]:
        case "reference":
            return end_state(build(request, hy.real128, **quick))
        case "end":
            return end_state(build(request, tol=request["tolerance"], **quick))
        case "compile":
            # Two cases may share their equations, and a hit in the cache is no compilation.
            hy.llvm_state.clear_memcache()
            begin = time.perf_counter()
            solvers.append(build(request, tol=request["tolerance"]))
            return [len(solvers) - 1, time.perf_counter() - begin]
        case "time":
            return solvers[request["solver"]].least_time(request["seconds"])
        case _:
            return hy.__version__


def main() -> None:
    if hasattr(hy.llvm_state, "set_diskcache_enabled"):
        hy.llvm_state.set_diskcache_enabled(False)
    solvers: list[Solver] = []
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line), solvers)), flush=True)


if __name__ == "__main__":
    main()
