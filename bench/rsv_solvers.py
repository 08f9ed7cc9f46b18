"""B2's solvers, each set up for many runs of RSV in The Gambia.

Each takes a tolerance and its own settings, and gives a function from values of b0 to weekly I.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import diffrax
import epistep
import heyoka
import jax
import jax.numpy as jnp
import numpy as np
import roadrunner
from numpy.typing import NDArray

Array = NDArray[np.float64]
Sweep = Callable[[Array], Array]

jax.config.update("jax_enable_x64", True)
# Else they would seem to compile in no time.
heyoka.llvm_state.set_diskcache_enabled(False)
roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)

P = epistep.load("rsv-gambia").parameters
START = (0.9988, 0.0012, 0.0)
WEEKS = np.arange(521) / 52


def slopes(t: Any, s: Any, i: Any, r: Any, b0: Any, cos: Any) -> tuple[Any, Any, Any]:
    mu, nu, gamma = P["mu"], P["nu"], P["gamma"]
    infection = b0 * (1 + P["b1"] * cos(2 * math.pi * (t + P["phase"]))) * s * i
    return mu - mu * s - infection + gamma * r, infection - (nu + mu) * i, nu * i - (mu + gamma) * r


def forget_compiled_code() -> None:
    heyoka.llvm_state.clear_memcache()
    jax.clear_caches()


def with_epistep(tol: float, engine: str = "jit") -> Sweep:
    model = epistep.load("rsv-gambia")
    options = {"columns": "I", "every": 1 / 52, "tol": tol, "threads": 1, "engine": engine}
    return lambda b0: model.sweep({"b0": b0}, **options).curves["I"]


def with_heyoka(tol: float, vectors: int) -> Sweep:
    """Taylor's method in batch mode, with that many of the processor's vectors in a batch."""
    batch = vectors * heyoka.recommended_simd_size()
    states = heyoka.make_vars("s", "i", "r")
    system = list(zip(states, slopes(heyoka.time, *states, heyoka.par[0], heyoka.cos), strict=True))
    start = np.repeat(START, batch).reshape(3, batch)
    solver = heyoka.taylor_adaptive_batch(system, start, tol=tol, fast_math=True)
    grid = np.repeat(WEEKS, batch).reshape(-1, batch)
    state, parameters = solver.state, solver.pars

    def sweep(b0: Array) -> Array:
        curves = np.empty((len(b0), len(WEEKS)))
        for first in range(0, len(b0), batch):
            solver.set_time(0.0)
            state[:] = start
            parameters[0] = b0[first : first + batch]
            curves[first : first + batch] = solver.propagate_grid(grid)[-1][:, 1].T
        return curves

    return sweep


@cache
def diffrax_batch(method: str) -> Any:
    """The tolerances are arguments, so that it compiles once for them all."""

    def solve(b0: Any, tol: Any, atol: Any) -> Any:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, x, b0: slopes(t, *x, b0, jnp.cos)),
            getattr(diffrax, method)(),
            t0=0.0,
            t1=10.0,
            dt0=1e-3,
            y0=START,
            args=b0,
            saveat=diffrax.SaveAt(ts=WEEKS, fn=lambda _t, x, _b0: x[1]),
            stepsize_controller=diffrax.PIDController(rtol=tol, atol=atol),
            adjoint=diffrax.ForwardMode(),
            max_steps=20_000,
            throw=False,
        ).ys

    return jax.jit(jax.vmap(solve, in_axes=(0, None, None)))


def with_diffrax(tol: float, method: str, batch: int, absolute: float) -> Sweep:
    solve = diffrax_batch(method)
    return lambda b0: np.concatenate(
        [solve(part, tol, absolute * tol) for part in b0.reshape(-1, batch)]
    )


def rsv_as_sbml() -> str:
    def apply(operator: str, *operands: Any) -> str:
        inner = (x if isinstance(x, str) else f"<cn>{x!r}</cn>" for x in operands)
        return f"<apply><{operator}/>{''.join(inner)}</apply>"

    s, i, r, b0 = (f"<ci>{name}</ci>" for name in ("S", "I", "R", "b0"))
    t = '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
    season = apply("cos", apply("times", 2 * math.pi, apply("plus", t, P["phase"])))
    infection = apply("times", b0, apply("plus", 1, apply("times", P["b1"], season)), s, i)
    gains = [apply("plus", P["mu"], apply("times", P["gamma"], r)), infection]
    gains.append(apply("times", P["nu"], i))
    losses = [apply("plus", infection, apply("times", P["mu"], s))]
    losses += [apply("times", P["nu"] + P["mu"], i), apply("times", P["gamma"] + P["mu"], r)]
    values = "".join(
        f'<parameter id="{name}" value="{value}" constant="false"/>'
        for name, value in zip(("S", "I", "R", "b0"), (*START, 60), strict=True)
    )
    rules = "".join(
        f'<rateRule variable="{name}"><math xmlns="http://www.w3.org/1998/Math/MathML">'
        f"{apply('minus', gain, loss)}</math></rateRule>"
        for name, gain, loss in zip("SIR", gains, losses, strict=True)
    )
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>'
        f"<listOfParameters>{values}</listOfParameters><listOfRules>{rules}</listOfRules>"
        "</model></sbml>"
    )


def with_roadrunner(tol: float, stiff: bool, absolute: float) -> Sweep:
    """CVODE, with BDF if `stiff` and else Adams' methods."""
    runner = roadrunner.RoadRunner(rsv_as_sbml())
    runner.integrator.stiff = stiff
    runner.integrator.relative_tolerance = tol
    runner.integrator.absolute_tolerance = absolute * tol
    runner.timeCourseSelections = ["I"]

    def solve(b0: float) -> Any:
        runner.reset()
        runner["b0"] = b0
        return runner.simulate(0, 10, len(WEEKS))[:, 0]

    return lambda b0: np.array([solve(value) for value in b0])
