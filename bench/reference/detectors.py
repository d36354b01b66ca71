"""Detectors as functions of the scene M (bands x pixels) and the target's spectra (bands x d).

Each returns one score a pixel, higher where the target is likelier.
"""

import numpy as np

from . import Array
from .drpca import Penalty, inverse_metric, singular_pairs, solve_scene, unit_columns


def whitened(M: Array, spectra: Array, power: float) -> tuple[Array, Array]:
    """Both, less the scene's mean and times its covariance to the power -power/2."""
    mean = M.mean(axis=1, keepdims=True)
    values, U = np.linalg.eigh(np.cov(M))
    T = (np.maximum(values, 0)[:, None] + 1e-9 * values[-1]) ** (-power / 2) * U.T
    return T @ (M - mean), T @ (spectra - mean)


def demix(M: Array, D: Array, nu: float, penalty: Penalty, share: float = 0.01) -> tuple[Array, Array, float]:
    """Solve at the lam that makes `share` of the pixels active at S = 0."""
    lam = np.quantile(penalty.dual(D.T @ inverse_metric(M @ M.T, nu) @ M), 1 - share)
    return *solve_scene(M, D, lam, nu, penalty, sweeps=8), lam


def robust_fit(M: Array, spectra: Array) -> tuple[Array, Array, Array]:
    """The `robust` preset's normalized scene and spectra, and its metric W^-1."""
    M, spectra = whitened(M, spectra, 0.5)
    nu = 1e-6 * singular_pairs(M @ M.T)[0].max()
    return M, spectra, demix(M, unit_columns(spectra), nu, Penalty("column", nonnegative=True))[1]


def components(M: Array, D: Array, W_inv: Array) -> Array:
    """Each pixel's component along each atom, in W^-1."""
    P = D.T @ W_inv
    return P @ M / np.sqrt(np.diag(P @ D))[:, None]


def positive_rms(B: Array) -> Array:
    """For each column, the root mean square of the positive entries; the largest entry if none is positive."""
    return np.sqrt((np.maximum(B, 0) ** 2).mean(axis=0)) + np.minimum(B.max(axis=0), 0)


def robust(M: Array, spectra: Array) -> Array:
    """From the cosines to the atoms."""
    M, D, W_inv = robust_fit(M, spectra)
    return positive_rms(components(M, D, W_inv) / np.sqrt((M * (W_inv @ M)).sum(axis=0)))


def abundance(M: Array, spectra: Array) -> Array:
    """The share of each pixel that the target fills: least squares on its mean spectrum, in W^-1."""
    M, spectra, W_inv = robust_fit(M, spectra)
    mean = spectra.mean(axis=1)
    return np.clip(mean @ W_inv @ M / (mean @ W_inv @ mean), 0, 1)


def paper(M: Array, spectra: Array, sparsity: str = "column") -> Array:
    """The paper's preset: |s| where s is non-zero, else how far the pixel is from that."""
    M, D, penalty = M / np.abs(M).max(), unit_columns(spectra), Penalty(sparsity)
    S, W_inv, lam = demix(M, D, 1e-4, penalty)
    return np.linalg.norm(S, axis=0) + np.minimum(penalty.dual(D.T @ W_inv @ M) / lam - 1, 0)


def matched_filter(M: Array, spectra: Array) -> Array:
    Z, t = whitened(M, spectra.mean(axis=1, keepdims=True), 1)
    return (t.T @ Z)[0] / (t * t).sum()


def ace(M: Array, spectra: Array) -> Array:
    """Signed adaptive cosine estimator on the mean spectrum, its best form on these scenes."""
    Z, t = whitened(M, spectra.mean(axis=1, keepdims=True), 1)
    return (unit_columns(t).T @ unit_columns(Z))[0]


def spectral_angle(M: Array, spectra: Array) -> Array:
    return (unit_columns(spectra).T @ unit_columns(M)).max(axis=0)
