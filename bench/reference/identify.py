"""Is a detection really the target? Four explanations of its spectrum x compete:

    background   x = b g                     g is the ground around it
    target       x = T a + b g               T holds the target's spectra
    unknown      x = a 1 + b g + u           u is any smooth spectrum (a Gaussian process over wavelength)
    library      x = a l + b g               for each spectrum l of a library

with a, b >= 0. All share one error: the background's scatter, plus what parts a lab spectrum from an airborne
one (a tilt, band errors, a shift in wavelength, haze). That part is scaled by x, not by the hypothesis, so one
factorization serves a whole library. Evidence is a difference of log likelihoods, in nats.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from . import Array

MOST_BANDS = 100  # neighbouring bands are averaged down to this many
TILT, BAND_ERROR, SHIFT_NM, HAZE = 0.1, 0.01, 3, 0.005  # the last in reflectance of 0..1
BACKGROUND_WEIGHTS = (0.1, 0.4, 1)  # a fuller pixel holds less background
UNKNOWN_LENGTHS_NM, UNKNOWN_SIZES = (50, 300), (0.03, 0.1, 0.3, 1)
DEGREES = 20  # of the Student t that stands for the error


@dataclass(frozen=True)
class Evidence:
    over_background: float
    over_unknown: float
    over_library: float  # over the best library spectrum that is not the target's own material

    @property
    def verdict(self) -> str:
        if self.over_background > 10 and self.over_unknown > 10 and self.over_library > -2:
            return "confirmed"
        if self.over_background > 3 and self.over_unknown > -10 and self.over_library > -5:
            return "possible"
        return "rejected"


def trimmed_covariance(pixels: Array, share: float = 0.03) -> Array:
    """Without the oddest pixels, so that other rare materials are not taken for background."""
    keep = np.ones(pixels.shape[1], bool)
    for _ in range(2):
        root = cholesky(np.cov(pixels[:, keep]) + 1e-10 * np.eye(len(pixels)), lower=True)
        distance = (solve_triangular(root, pixels - pixels[:, keep].mean(axis=1, keepdims=True), lower=True) ** 2).sum(
            axis=0
        )
        keep = distance < np.quantile(distance, 1 - share)
    return np.cov(pixels[:, keep])


def log_likelihood(root: Array, squared_residual: Array) -> Array:
    return -np.log(np.diag(root)).sum() - (DEGREES + len(root)) / 2 * np.log1p(squared_residual / DEGREES)


def fitted(root: Array, x: Array, *columns: Array) -> float:
    white = solve_triangular(root, np.column_stack([x, *columns]), lower=True)
    return float(log_likelihood(root, nnls(white[:, 1:], white[:, 0])[1] ** 2))


def fitted_each(root: Array, x: Array, ground: Array, library: Array) -> Array:
    white = solve_triangular(root, np.column_stack([ground, x, library]), lower=True)
    unit = white[:, 0] / np.linalg.norm(white[:, 0])
    white -= np.outer(unit, unit @ white)
    y, each = white[:, 1], white[:, 2:]
    return log_likelihood(root, np.maximum(y @ y - np.maximum(y @ each, 0) ** 2 / (each * each).sum(axis=0), 0))


class Judge:
    """For one scene: bands x rows x columns of reflectance. The library, if any, is bands x spectra."""

    def __init__(self, cube: Array, wavelengths: Array, library: Array | None = None) -> None:
        groups = np.arange(len(wavelengths)) // -(-len(wavelengths) // MOST_BANDS)
        members = groups == np.arange(groups[-1] + 1)[:, None]
        self.binning = members / members.sum(axis=1, keepdims=True)
        self.cube, self.wavelengths = np.einsum("kb,brc->krc", self.binning, cube), self.binning @ wavelengths
        self.library = None if library is None else self.binning @ library
        self.valid = np.isfinite(self.cube).all(axis=0)
        self.covariance = trimmed_covariance(self.cube[:, self.valid])
        apart = np.abs(self.wavelengths[:, None] - self.wavelengths)
        self.relative = TILT**2 * np.exp(-0.5 * (apart / 500) ** 2) + BAND_ERROR**2 * np.eye(len(apart))
        self.haze = HAZE**2 * np.exp(-0.5 * (apart / 300) ** 2) + 1e-8 * np.eye(len(apart))
        self.smooth = [
            (1 + 3**0.5 * apart / length) * np.exp(-(3**0.5) * apart / length) for length in UNKNOWN_LENGTHS_NM
        ]

    def evidence(self, detection: Array, scores: Array, spectra: Array, is_own: Array | None = None) -> Evidence:
        """`detection` marks its pixels. `is_own` marks the library's other samples of the target's material."""
        x = self.cube[:, detection & (scores >= 0.8 * scores[detection].max())].mean(axis=1)
        around = ndimage.maximum_filter(detection, 7) & ~ndimage.maximum_filter(detection, 3) & self.valid
        ring = self.cube[:, around if around.any() else self.valid]
        ground = np.median(ring, axis=1)
        scatter = self.covariance + 0.5 * (ring - ground[:, None]) @ (ring - ground[:, None]).T / ring.shape[1]
        slope = np.gradient(x) / np.maximum(np.abs(np.gradient(self.wavelengths)), 3)
        mismatch = np.outer(x, x) * self.relative + SHIFT_NM**2 * np.outer(slope, slope) + self.haze

        background = target = unknown = other = -np.inf
        for weight in BACKGROUND_WEIGHTS:
            error = weight * scatter + mismatch
            root = cholesky(error, lower=True)
            background = max(background, fitted(root, x, ground))
            target = max(target, fitted(root, x, ground, self.binning @ spectra))
            for extra in (0, *(size**2 * (x * x).mean() * kernel for kernel in self.smooth for size in UNKNOWN_SIZES)):
                unknown = max(unknown, fitted(cholesky(error + extra, lower=True), x, ground, np.ones_like(x)))
            if self.library is not None and is_own is not None:
                each = fitted_each(root, x, ground, self.library)
                target, other = max(target, each[is_own].max(initial=-np.inf)), max(other, each[~is_own].max())
        return Evidence(target - background, target - unknown, target - other)
