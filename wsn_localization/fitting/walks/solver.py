"""Sparse least squares with a robust loss, by iteratively reweighted Gauss-Newton steps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, diags, vstack
from scipy.sparse.linalg import splu

from wsn_localization.core.arrays import Array

_LEAST_GAIN = 1e-4
_MOST_HALVINGS = 5
_MOST_CONJUGATE_STEPS = 60
_RIDGE = 1e-6

Derivatives = Sequence[tuple[Array, Array | complex]]


@dataclass(frozen=True)
class Term:
    """M residuals, real or complex, and for each unknown that they depend on its index in the
    state and the derivative. Each is divided by `deviation`, and costs

        weight * (freedom + k) / 2 * log(1 + |r|² / freedom)

    as under Student's t in k dimensions, or |r|² / 2 with infinite freedom. `crosses` marks terms
    that tie distant nodes together.
    """

    residual: Array
    derivatives: Derivatives
    deviation: Array | float
    freedom: float = math.inf
    weight: Array | float = 1.0
    crosses: bool = False

    def scaled(self, factor: Array | float) -> "Term":
        return replace(self, weight=self.weight * factor)

    def part(self, chosen: Array) -> "Term":
        def of(values: Array | complex) -> Array:
            return np.asarray(np.broadcast_to(values, chosen.shape)[chosen])

        derivatives = [(at[chosen], of(slope)) for at, slope in self.derivatives]
        return replace(
            self,
            residual=of(self.residual),
            derivatives=derivatives,
            deviation=of(self.deviation),
            weight=of(self.weight),
        )

    def loss(self, convex: bool = False) -> tuple[Array, Array]:
        """Each residual's cost, and the weight of its square in a Gauss-Newton step.

        The convex stand-in for the loss grows linearly in its tails, so it has no false minima.
        """
        squares, freedom = np.abs(self.residual / self.deviation) ** 2, self.freedom
        if math.isinf(freedom):
            return self.weight * squares / 2, self.weight * np.ones(squares.shape)
        if convex:
            root = np.sqrt(1 + squares / freedom)
            return self.weight * freedom * (root - 1), self.weight / root
        power = self.weight * (freedom + 1 + np.iscomplexobj(self.residual))
        return power / 2 * np.log1p(squares / freedom), power / (freedom + squares)

    def linearised(self, size: int, convex: bool) -> tuple[csr_matrix, Array]:
        """The weighted Jacobian and residuals, as real numbers."""
        gain = np.sqrt(self.loss(convex)[1]) / self.deviation
        columns = np.column_stack([at for at, _ in self.derivatives])
        values = np.column_stack([gain * slope for _, slope in self.derivatives])
        residual = gain * self.residual
        if np.iscomplexobj(residual):
            columns, values = np.vstack([columns, columns]), np.vstack([values.real, values.imag])
            residual = np.concatenate([residual.real, residual.imag])
        starts = np.arange(len(columns) + 1) * columns.shape[1]
        return csr_matrix((values.ravel(), columns.ravel(), starts), (len(columns), size)), residual


Terms = Callable[[Array], Sequence[Term]]


def minimise(terms_at: Terms, state: Array, force: Array, steps: int, convex: bool) -> Array:
    """The state with the least cost, from which `force · state` is subtracted."""

    def cost_of(terms: Sequence[Term]) -> float:
        return sum(float(term.loss(convex)[0].sum()) for term in terms)

    terms = terms_at(state)
    cost = cost_of(terms)
    for _ in range(steps):
        system = _System(terms, len(state), convex)
        step = system.solve((force - system.jacobian.T @ system.residual)[:, None])[:, 0]
        for _ in range(_MOST_HALVINGS):
            terms = terms_at(state + step)
            after = cost_of(terms)
            if (gain := cost - after + force @ step) > 0:
                break
            step /= 2
        else:
            break
        state, cost = state + step, after
        if gain < _LEAST_GAIN * cost:
            break
    return state


def deviations(terms: Sequence[Term], size: int, draws: int = 24) -> Array:
    """Each unknown's standard deviation, from solutions for random residuals."""
    system = _System(terms, size, convex=False)
    noise = np.random.default_rng(0).standard_normal((len(system.residual), draws))
    return np.asarray(np.sqrt(np.mean(system.solve(system.jacobian.T @ noise) ** 2, axis=1)))


class _System:
    """The normal equations, solved by preconditioned conjugate gradients.

    Factoring them whole would fill in wherever walks overlap. Without the crossing terms each walk
    is a chain, whose factors are as sparse as it is, and that is the preconditioner.
    """

    def __init__(self, terms: Sequence[Term], size: int, convex: bool) -> None:
        terms = sorted((term for term in terms if len(term.residual)), key=lambda t: t.crosses)
        blocks, residuals = zip(*(term.linearised(size, convex) for term in terms), strict=True)
        self.jacobian, self.residual = vstack(blocks, "csr"), np.concatenate(residuals)
        rows = sum(b.shape[0] for b, term in zip(blocks, terms, strict=True) if not term.crosses)
        chains, crossing = self.jacobian[:rows], self.jacobian[rows:]
        chains, crossing = chains.T @ chains + diags(np.full(size, _RIDGE)), crossing.T @ crossing
        self._normal = (chains + crossing).tocsr()
        self._factors = splu(
            (chains + diags(crossing.diagonal() / 2)).tocsc(),
            permc_spec="NATURAL",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )

    def solve(self, right: Array) -> Array:
        """For each column b, the x for which JᵀJ x = b."""
        remainder = right.copy()
        solution, direction = np.zeros_like(remainder), self._factors.solve(remainder)
        size = first_size = (remainder * direction).sum(axis=0)
        for _ in range(_MOST_CONJUGATE_STEPS):
            if (size <= 1e-5 * first_size).all():
                break
            image = self._normal @ direction
            length = size / ((direction * image).sum(axis=0) + 1e-300)
            solution += length * direction
            remainder -= length * image
            eased = self._factors.solve(remainder)
            previous, size = size, (remainder * eased).sum(axis=0)
            direction = eased + size / (previous + 1e-300) * direction
        return np.asarray(solution)
