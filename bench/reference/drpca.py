"""Dictionary-based robust PCA in plain numpy: slow, in memory, and written to be read.

docs/method.md explains it.
Matrices are bands x pixels. Everything is float64.

    minimise  |L|_* + lam |S| + |M - L - D S|_F^2 / (2 nu)
"""

from dataclasses import dataclass

import numpy as np

from . import Array


@dataclass(frozen=True)
class Penalty:
    """The norm on S: `entry` is |S|_1, `column` is |S|_{1,2}."""

    sparsity: str = "column"
    nonnegative: bool = False

    def value(self, S: Array) -> float:
        return np.abs(S).sum() if self.sparsity == "entry" else np.linalg.norm(S, axis=0).sum()

    def shrink(self, Y: Array, tau: float) -> Array:
        if self.nonnegative:
            Y = np.maximum(Y, 0)
        if self.sparsity == "entry":
            return np.sign(Y) * np.maximum(np.abs(Y) - tau, 0)
        return Y * np.maximum(1 - tau / np.maximum(np.linalg.norm(Y, axis=0), 1e-300), 0)

    def dual(self, B: Array) -> Array:
        """For each pixel, the largest lam at which it still gets a non-zero s."""
        B = np.maximum(B, 0) if self.nonnegative else np.abs(B)
        return B.max(axis=0) if self.sparsity == "entry" else np.linalg.norm(B, axis=0)


def unit_columns(D: Array) -> Array:
    return D / np.maximum(np.linalg.norm(D, axis=0), 1e-300)


def singular_pairs(gram: Array) -> tuple[Array, Array]:
    """Singular values and left vectors of R, from R R^T."""
    values, U = np.linalg.eigh(gram)
    return np.sqrt(np.maximum(values, 0)), U


def inverse_metric(gram: Array, nu: float) -> Array:
    """W^-1, where W = U max(sigma, nu) U^T. It is all that a tile needs to know of the scene."""
    sigma, U = singular_pairs(gram)
    return (U / np.maximum(sigma, nu)) @ U.T


def objective(M: Array, D: Array, S: Array, lam: float, nu: float, penalty: Penalty) -> float:
    """The objective at S, with the best L for that S."""
    sigma = np.linalg.svd(M - D @ S, compute_uv=False)
    return np.where(sigma > nu, sigma - nu / 2, sigma**2 / (2 * nu)).sum() + lam * penalty.value(S)


def relative_gap(M: Array, D: Array, S: Array, lam: float, nu: float, penalty: Penalty) -> float:
    """An upper bound on (objective - optimum) / objective, from a feasible dual point."""
    R = M - D @ S
    Y = inverse_metric(R @ R.T, nu) @ R
    Y = Y * min(1, lam / penalty.dual(D.T @ Y).max())
    primal = objective(M, D, S, lam, nu, penalty)
    return (primal - ((Y * M).sum() - nu / 2 * (Y * Y).sum())) / primal


def lambda_max(M: Array, D: Array, penalty: Penalty) -> float:
    """The top of the paper's grid of lam."""
    return penalty.dual(D.T @ M).max() / singular_pairs(M @ M.T)[0].max()


def solve_apg(
    M: Array, D: Array, lam: float, nu: float, penalty: Penalty, iterations: int = 500, decay: float = 0.95
) -> tuple[Array, Array]:
    """The paper's Algorithm 1. Returns L and S."""
    lipschitz = 1 + np.linalg.norm(D, 2) ** 2
    L = L_old = np.zeros_like(M)
    S = S_old = np.zeros((D.shape[1], M.shape[1]))
    t = t_old = 1.0
    level = singular_pairs(M @ M.T)[0].max()
    for _ in range(iterations):
        momentum = (t_old - 1) / t
        TL, TS = L + momentum * (L - L_old), S + momentum * (S - S_old)
        step = (M - TL - D @ TS) / lipschitz
        G = TL + step
        sigma, U = singular_pairs(G @ G.T)
        keep = np.maximum(1 - level / lipschitz / np.maximum(sigma, 1e-300), 0)
        L_old, L = L, (U * keep) @ U.T @ G
        S_old, S = S, penalty.shrink(TS + D.T @ step, level * lam / lipschitz)
        t_old, t = t, (1 + np.sqrt(1 + 4 * t * t)) / 2
        level = max(decay * level, nu)
    return L, S


def solve_pixels(H: Array, B: Array, lam: float, penalty: Penalty, S: Array, iterations: int = 200) -> Array:
    """min s'Hs/2 - b's + lam |s| for each column b of B, by APG with restarts."""
    step = 1 / np.linalg.norm(H, 2)
    T, t = S, np.ones(S.shape[1])
    for _ in range(iterations):
        new = penalty.shrink(T - step * (H @ T - B), step * lam)
        t = np.where(((T - new) * (new - S)).sum(axis=0) > 0, 1, t)
        t_new = (1 + np.sqrt(1 + 4 * t * t)) / 2
        T, S, t = new + (t - 1) / t_new * (new - S), new, t_new
    return S


def solve_scene(
    M: Array,
    D: Array,
    lam: float,
    nu: float,
    penalty: Penalty,
    sweeps: int = 30,
    tolerance: float = 1e-5,
    decay: float = 0.0,
) -> tuple[Array, Array]:
    """The same optimum as solve_apg, from sums that tiles add up. Returns S and W^-1.

    When most pixels are active the sweeps stall far from the optimum, unless nu starts
    at |M| and shrinks by `decay` (0.5 to 0.8) in each sweep.
    """
    gram = M @ M.T
    S = np.zeros((D.shape[1], M.shape[1]))
    level = max(nu, decay * singular_pairs(gram)[0].max())
    W_inv = inverse_metric(gram, level)
    for _ in range(sweeps):
        P = D.T @ W_inv
        B = P @ M
        active = penalty.dual(B) > lam
        previous, S = S, np.zeros_like(S)
        S[:, active] = solve_pixels(P @ D, B[:, active], lam, penalty, previous[:, active])
        settled = level == nu and np.linalg.norm(S - previous) <= tolerance * np.linalg.norm(S)
        level = max(nu, decay * level)
        cross = M[:, active] @ S[:, active].T @ D.T
        W_inv = inverse_metric(gram - cross - cross.T + D @ (S @ S.T) @ D.T, level)
        if settled:
            break
    return S, W_inv
