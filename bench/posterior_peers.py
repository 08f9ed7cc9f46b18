"""The two posteriors for NumPyro, nutpie and CmdStan.

Each peer solves by the same fixed Runge-Kutta steps that epistep chooses, which is several times
faster than its own adaptive solver, and has a dense or low-rank metric. The walk is centred, as
its data are strong. Each function returns the draws by chain, and the processor time without
compiling.
"""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import cmdstanpy
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import nutpie
from numpy.typing import NDArray
from numpyro.infer.hmc import hmc
from nutpie.compiled_pyfunc import from_pyfunc

jax.config.update("jax_enable_x64", True)
# XLA then compiles a time loop as one kernel, and does not dispatch each operation.
os.environ["XLA_FLAGS"] = (
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000"
)

Floats = NDArray[np.float64]
CHAINS = 2
DRAWS = 1000
WARMUP = 500


@dataclass(frozen=True)
class Problem:
    name: str
    """That of its Stan program."""
    counts: NDArray[np.int64]
    start: Floats
    """The posterior's medians, on the unbounded scales of `log_density`."""

    def log_density(self, z: jax.Array) -> jax.Array:
        return (school if self.name == "school" else random_walk)(z, self.counts)


def rk4(slope, x, h):
    """On a list of scalars, which XLA fuses better than an array."""

    def ahead(length, k):
        return [value + length * change for value, change in zip(x, k, strict=True)]

    a = slope(x)
    b = slope(ahead(h / 2, a))
    c = slope(ahead(h / 2, b))
    d = slope(ahead(h, c))
    return ahead(h / 6, [p + 2 * (q + r) + s for p, q, r, s in zip(a, b, c, d, strict=True)])


def school(z: jax.Array, counts: NDArray[np.int64]) -> jax.Array:
    beta, gamma, size = jnp.exp(z)

    def slope(x):
        new = beta / 763 * x[0] * x[1]
        return [-new, new - gamma * x[1]]

    def day(x, _):
        x = rk4(slope, rk4(slope, x, 0.5), 0.5)
        return x, x[1]

    _, ill = jax.lax.scan(day, [762.0, 1.0], length=len(counts))
    prior = dist.Normal(jnp.array([0, -1, 2]), 1).log_prob(z).sum()
    return prior + dist.NegativeBinomial2(ill, size, validate_args=False).log_prob(counts).sum()


def random_walk(z: jax.Array, counts: NDArray[np.int64]) -> jax.Array:
    b, s, first, size = jnp.exp(z[jnp.array([0, 1, 2, 4])])
    rho = jax.nn.sigmoid(z[3])
    walk = jnp.concatenate([jnp.zeros(1), z[5:]])

    def day(x, beta):
        def slope(x):
            new = beta * x[0] * x[2]
            return [-new, new - x[1] / 3, x[1] / 3 - x[2] / 5, x[1] / 3]

        *x, onsets = rk4(slope, [*x, 0.0], 1)
        return x, onsets

    start = [1e6 - 2 * first, first, first]
    _, onsets = jax.lax.scan(day, start, jnp.repeat(b * jnp.exp(walk) / 1e6, 7))
    centres, spreads = jnp.array([np.log(0.35), np.log(50), 2]), jnp.array([0.5, 1, 1])
    prior = dist.Normal(centres, spreads).log_prob(z[jnp.array([0, 2, 4])]).sum()
    prior += -((s / 0.2) ** 2) / 2 + z[1] + 12 * jnp.log(rho) + 28 * jnp.log1p(-rho)
    prior += dist.Normal(0, s).log_prob(jnp.diff(walk)).sum()
    noise = dist.NegativeBinomial2(rho * onsets + 1e-6, size, validate_args=False)
    return prior + noise.log_prob(counts).sum()


def by_numpyro(problem: Problem) -> tuple[Floats, float]:
    begin, advance = hmc(lambda z: -problem.log_density(z), algo="NUTS")

    def chain(key):
        def transition(state, _):
            state = advance(state)
            return state, state.z

        state = begin(jnp.array(problem.start), WARMUP, dense_mass=True, rng_key=key)
        return jax.lax.scan(transition, state, length=WARMUP + DRAWS)[1][WARMUP:]

    keys = jax.random.split(jax.random.PRNGKey(0), CHAINS)
    compiled = jax.jit(chain).lower(keys[0]).compile()
    before = time.process_time()
    draws = np.array([compiled(key) for key in keys])
    return draws, time.process_time() - before


def by_nutpie(problem: Problem) -> tuple[Floats, float]:
    compiled = jax.jit(jax.value_and_grad(problem.log_density)).lower(problem.start).compile()

    def with_gradient(z, **_):
        value, gradient = compiled(z)
        return float(value), np.array(gradient)

    model = from_pyfunc(
        len(problem.start),
        lambda: with_gradient,
        lambda *_: lambda z, **_: {"z": z},
        [np.dtype(np.float64)],
        [problem.start.shape],
        ["z"],
        make_initial_point_fn=lambda _: problem.start,
    )
    options = {"draws": DRAWS, "tune": WARMUP, "chains": CHAINS, "cores": 1, "seed": 0}
    options |= {"mass_matrix_eigval_cutoff": 2.0, "mass_matrix_gamma": 1e-5}
    before = time.process_time()
    trace = nutpie.sample(model, low_rank_modified_mass_matrix=True, progress_bar=False, **options)
    return trace.posterior["z"].values, time.process_time() - before


def by_cmdstan(problem: Problem, folder: Path) -> tuple[Floats, float]:
    """`folder` takes the compiled program."""
    program = folder / f"{problem.name}.stan"
    text = (Path(__file__).parent / program.name).read_text()
    if not program.exists() or program.read_text() != text:
        program.write_text(text)
    options = {"STAN_NO_RANGE_CHECKS": "true", "CXXFLAGS_OPTIM": "-march=native"}
    model = cmdstanpy.CmdStanModel(
        stan_file=program, cpp_options=options, stanc_options={"O1": True}
    )
    before = os.times()
    fit = model.sample(
        {"days": len(problem.counts), "counts": problem.counts},
        chains=CHAINS,
        parallel_chains=1,
        iter_warmup=WARMUP,
        iter_sampling=DRAWS,
        metric="dense_e",
        inits={"z": problem.start},
        seed=0,
        show_progress=False,
    )
    after = os.times()
    seconds = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return fit.stan_variable("z").reshape(CHAINS, DRAWS, -1), seconds
