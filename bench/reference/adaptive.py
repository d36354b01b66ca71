"""The presets `adaptive` and `subpixel`. For a pixel x and the target's mean t, both less the scene's mean:

evidence   the root mean square of x's positive components along the atoms, in the fitted metric
along      x's positive component along t, in a softer metric in which the scene's mean |x|^2 is 1
residual   |x|^2 - excused along^2 + floor
foreign    (|x|^2 - along^2) / (4 + 2 along^2), which is large for another rare material
score      evidence / (residual^root (1 + foreign^4)), scaled so that t scores 1
"""

from dataclasses import dataclass

import numpy as np

from . import Array
from .detectors import components, demix, positive_rms
from .drpca import Penalty, unit_columns

ROUNDING = 1e-10  # a variance under this share of the largest is no variation of the scene


@dataclass(frozen=True)
class Shape:
    evidence_power: float  # before the fit, the evidence's metric is the covariance to minus this power
    agreement_power: float  # and is times the spectra's agreement to this one
    residual_power: float
    excused: float
    floor: float
    root: float
    least_residual: float  # what t is taken to have off its own line, as a real pixel would


ADAPTIVE = Shape(0.8, 0.4, 0.4, excused=0.9, floor=1e-8, root=0.25, least_residual=0)
SUBPIXEL = Shape(0.9, 0, 0.75, excused=1, floor=0.03, root=0.75, least_residual=1)


def inverse_power(variances: Array, power: float) -> Array:
    """It fades to zero along the axes on which the scene does not vary."""
    return variances**-power / (1 + (ROUNDING * variances.max() / variances) ** 4)


def agreement(variances: Array, spectra: Array) -> Array:
    """For each axis, the share of the spectra's energy that their mean has, pooled over axes of like variance."""
    white = spectra * np.sqrt(inverse_power(variances, 1))[:, None]
    nearness = np.exp(-0.5 * np.subtract.outer(np.log(variances), np.log(variances)) ** 2)
    return np.maximum(nearness @ white.mean(axis=1) ** 2 / (nearness @ (white**2).mean(axis=1)), 1e-3)


def over_residual(M: Array, spectra: Array, shape: Shape) -> Array:
    mean = M.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(np.cov(M))
    varies = variances > 1e-3 * ROUNDING * variances.max()
    variances, axes = variances[varies], axes[:, varies]
    X, T = axes.T @ (M - mean), axes.T @ (spectra - mean)
    t = T.mean(axis=1, keepdims=True)

    # W^-1 of the scaled scene supplies the rest of the evidence's power.
    squared_scales = inverse_power(variances, 2 * shape.evidence_power - 1)
    scales = (np.sqrt(squared_scales) * agreement(variances, T) ** shape.agreement_power)[:, None]
    D, nu = unit_columns(scales * T), 1e-6 * float(np.linalg.norm(scales * X, 2))
    W_inv = demix(scales * X, D, nu, Penalty("column", nonnegative=True))[1]

    soft = inverse_power(variances, shape.residual_power)
    soft /= soft @ variances
    direction = soft * t[:, 0] / np.sqrt(soft @ t[:, 0] ** 2)

    def unscaled(pixels: Array, extra_residual: float = 0) -> Array:
        squared_norm, on_line = soft @ pixels**2 + extra_residual, np.maximum(direction @ pixels, 0) ** 2
        residual = np.maximum(squared_norm - shape.excused * on_line, 0) + shape.floor
        foreign = (squared_norm - on_line) / (4 + 2 * on_line)
        return positive_rms(components(scales * pixels, D, W_inv)) / (residual**shape.root * (1 + foreign**4))

    return unscaled(X) / unscaled(t, shape.least_residual)


def adaptive(M: Array, spectra: Array) -> Array:
    return over_residual(M, spectra, ADAPTIVE)


def subpixel(M: Array, spectra: Array) -> Array:
    return over_residual(M, spectra, SUBPIXEL)
