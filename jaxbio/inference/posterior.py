"""The posterior by blackjax's No-U-Turn sampler, started and scaled from the optimum.

The sampler moves in `u`, where `z = lower + (upper - lower) sigmoid(u)`, so it meets no wall. An
unknown without a prior is uniform within its bounds: in its log if it is any positive number, and
in its value if it is an sd, a share, a correlation or of any sign.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_REPLICATES, check_count
from jaxbio.core.noise import checked_seed
from jaxbio.core.progress import Progress, silent
from jaxbio.core.tracing import compiled_in_haste, compiled_lightly
from jaxbio.display.notebook import Tabulated
from jaxbio.inference.frames import as_html, frame, posterior_columns
from jaxbio.inference.objective import evaluate, objective
from jaxbio.inference.priors import is_spread
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.unknowns import Unknowns
from jaxbio.search.tasks import Matrix, Vector

if TYPE_CHECKING:
    from pandas import DataFrame

    from jaxbio.inference.result import Fit

_R_HAT = 1.01  # with the next, as Vehtari et al. (2021) advise
_EFFECTIVE = 400
_ACCEPTANCE = 0.9
_MAX_DOUBLINGS = 8
_MAX_STEPS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Tabulated):
    """Samples of every unknown, with the diagnostics that say whether to believe them."""

    DIMENSIONS = ("name",)

    fit: Fit
    z: Float[np.ndarray, "chains samples unknowns"]
    r_hat: Vector
    """Rank-normalised and split."""
    effective_size: Vector
    """Of the bulk."""
    divergences: int
    tail_size: Vector
    """The effective size of the 5% and 95% quantiles: the smaller."""

    @property
    def samples(self) -> dict[str, Float[np.ndarray, "chains samples"]]:
        """In natural units."""
        unknowns = self.fit.problem.unknowns
        values = np.moveaxis(unknowns.scale.natural(self.z), -1, 0)
        return dict(zip(unknowns.names, values, strict=True))

    @property
    def doubts(self) -> list[str]:
        """Reasons not to trust the samples; empty if there are none."""
        names = np.array(self.fit.problem.unknowns.names)
        doubts = []
        apart = names[~(self.r_hat < _R_HAT)]
        if apart.size:
            doubts.append(f"The chains disagree on {', '.join(apart)} (R-hat is above {_R_HAT}).")
        for part, size in {"bulk": self.effective_size, "tails": self.tail_size}.items():
            few = ", ".join(names[~(size > _EFFECTIVE)])
            if few:
                doubts.append(
                    f"There are under {_EFFECTIVE} effective samples in the {part} of {few}: "
                    "take more samples."
                )
        if self.divergences:
            doubts.append(f"{self.divergences} transitions diverged: priors would help.")
        return doubts

    def draws(self, n: int = 1000, seed: int | Array = 0) -> dict[str, Float[np.ndarray, " n"]]:
        """Samples of the model's free parameters, for `evaluate` and `optimize`."""
        pooled = self.z.reshape(-1, self.z.shape[-1])
        n = check_count("the number of draws", n, MAX_REPLICATES)
        random = np.random.default_rng(checked_seed(seed))
        return self.fit.settings_of(random.choice(pooled, n, replace=n > len(pooled)))

    def to_frame(self) -> "DataFrame":
        """Each unknown's median, 95% limits, R-hat, and bulk and tail effective sample sizes."""
        return frame(posterior_columns(self))

    def _repr_html_(self) -> str:
        return as_html(self.doubts, posterior_columns(self))

    def __repr__(self) -> str:
        return "\n".join([self.to_frame().to_string(index=False), *self.doubts])


def check_sampling(samples: int, warmup: int = 20, chains: int = 2) -> None:
    """Refuse a request that cannot be met, before any work is done."""
    check_count("samples", samples, _MAX_STEPS, least=10)
    check_count("warmup", warmup, _MAX_STEPS, least=20)
    check_count("chains", chains, 100, least=2)
    _blackjax()


def _blackjax() -> Any:
    try:
        import blackjax
    except ImportError:
        raise InputError(
            "sampling the posterior needs blackjax: pip install blackjax, or the extra `bayes`."
        ) from None
    return blackjax


def sample(
    fit: Fit, samples: int, warmup: int, chains: int, seed: int, progress: Progress = silent
) -> Posterior:
    """Each chain adapts its own step and covariance, starting from the Hessian's."""
    check_sampling(samples, warmup, chains)
    random = np.random.default_rng(seed)
    problem = fit.problem
    centre, covariance = _laplace(fit)
    paths = []
    divergences = 0
    for chain in range(chains):
        progress("Sampling the posterior", chain, chains)
        start = _first_position(problem, centre, covariance, random)
        chain_seed = random.integers(2**32)
        path, diverged = _chain(chain_seed, start, covariance, problem, int(warmup), int(samples))
        paths.append(path)
        divergences += int(diverged)
    z, r_hat, size, tail = map(np.asarray, _summary(np.array(paths), problem.unknowns))
    return Posterior(fit, z, r_hat, size, divergences, tail)


def _working(u: Any, unknowns: Unknowns) -> Float[Array, " unknowns"]:
    return jax.nn.sigmoid(u) * (unknowns.upper - unknowns.lower) + unknowns.lower


def _log_volume(u: Any, unknowns: Unknowns) -> Float[Array, ""]:
    """The log Jacobian from `u` to the scale on which each prior is normal or uniform."""
    z = _working(u, unknowns)
    spread = np.array([is_spread(name) for name in unknowns.names])
    by_value = jnp.isinf(unknowns.prior_sd) & (spread | jnp.isfinite(unknowns.ceiling))
    stretch = jnp.where(by_value, unknowns.scale.stretch(z, jnp), unknowns.prior_stretch(z, jnp))
    return jnp.sum(jnp.log(stretch) + jax.nn.log_sigmoid(u) + jax.nn.log_sigmoid(-u))


def _laplace(fit: Fit) -> tuple[Vector, Matrix]:
    """A normal guess at the posterior of `u`, no wider in any direction than the box."""
    unknowns = fit.problem.unknowns
    width = unknowns.upper - unknowns.lower
    margin = 0.02 * np.minimum(1.0, width) / width
    share = np.clip((fit.z - unknowns.lower) / width, margin, 1 - margin)
    slope = width * share * (1 - share)
    steep, axes = np.linalg.eigh(fit.hessian * np.outer(slope, slope))
    least = np.diag(np.maximum(slope / unknowns.unit(fit.z), 1.0) ** 2)
    return np.log(share / (1 - share)), np.linalg.inv(axes * np.abs(steep) @ axes.T + least)


def _first_position(
    problem: FitProblem, centre: Vector, covariance: Matrix, random: np.random.Generator
) -> Vector:
    """A chain's start, scattered about the optimum. It uses the likelihood that is compiled."""
    unknowns = problem.unknowns
    move = np.linalg.cholesky(covariance) @ random.normal(size=centre.size)
    tries = (centre + shrink * move for shrink in (1.0, 0.3, 0.1, 0.0))
    points = [(u, evaluate(problem, np.asarray(_working(u, unknowns)))[0]) for u in tries]
    best = points[-1][1].value
    return next(u for u, point in points if point.value <= best + 5 * centre.size)


@compiled_lightly
def _chain(
    seed: Any, start: Any, covariance: Any, problem: FitProblem, warmup: int, samples: int
) -> tuple[Float[Array, "samples unknowns"], Array]:
    """One chain's positions after its warm-up, and how many of its transitions diverged."""
    blackjax = _blackjax()

    def log_density(u: Array) -> Float[Array, ""]:
        unknowns = problem.unknowns
        return _log_volume(u, unknowns) - objective(_working(u, unknowns), problem)[0]

    adaptation = blackjax.window_adaptation(
        blackjax.nuts,
        log_density,
        is_mass_matrix_diagonal=False,
        initial_inverse_mass_matrix=covariance,
        imm_shrinkage_to_previous=5.0 * start.size,
        initial_step_size=0.3,
        target_acceptance_rate=_ACCEPTANCE,
        max_num_doublings=_MAX_DOUBLINGS,
    )
    warmup_key, sampling_key = jax.random.split(jax.random.key(seed))
    with _as_blackjax_expects():
        (state, tuned), _ = adaptation.run(warmup_key, start, warmup)
    sampler = blackjax.nuts(log_density, **tuned)

    def transition(state: Any, key: Array) -> tuple[Any, tuple[Array, Array]]:
        state, info = sampler.step(key, state)
        return state, (state.position, info.is_divergent)

    _, (path, diverged) = jax.lax.scan(transition, state, jax.random.split(sampling_key, samples))
    return path, diverged.sum()


@compiled_in_haste
def _summary(u: Any, unknowns: Unknowns) -> tuple[Array, ...]:
    diagnostics = _blackjax().diagnostics
    with _as_blackjax_expects():
        figures = (diagnostics.rhat(u), diagnostics.ess_bulk(u), diagnostics.ess_tail(u))
    z = jnp.vectorize(lambda one: _working(one, unknowns), signature="(n)->(n)")(u)
    return z, *jnp.atleast_1d(*figures)


@contextmanager
def _as_blackjax_expects() -> Iterator[None]:
    """It promotes ranks and dtypes implicitly, which a user may have made an error."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield
