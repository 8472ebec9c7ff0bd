"""Periodic effective stiffness of glass (label 1) in epoxy on square pixels, in plane strain.

Conjugate gradients on the displacement, preconditioned by a uniform medium through the FFT, with
bilinear elements under one-point integration: the scheme of FANS's HEX8R, which is 3D only.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from benchmarks.cells import EPOXY, GLASS


def _strain(u: np.ndarray) -> np.ndarray:
    """Voigt strains (3, n, n) at the pixels' centres, from displacements at their corners."""
    right = np.roll(u, -1, 1)
    along, mean = right - u, right + u
    dx, dy = (np.roll(along, -1, 2) + along) / 2, (np.roll(mean, -1, 2) - mean) / 2
    return np.array([dx[0], dy[1], dx[1] + dy[0]])


def _forces(stress: np.ndarray) -> np.ndarray:
    """The transpose of `_strain`."""
    sx, sy = stress[[0, 2]], stress[[2, 1]]
    along, mean = (np.roll(sx, 1, 2) + sx) / 2, (np.roll(sy, 1, 2) - sy) / 2
    return np.roll(along + mean, 1, 1) + mean - along


def stiffness(labels: np.ndarray, rtol: float, precision: type = np.float64) -> np.ndarray:
    """The Voigt matrix. `rtol` bounds the residual in the preconditioner's norm."""
    e, nu = (np.array([EPOXY[key], GLASS[key]]) for key in ("E", "nu"))
    lams, mus = e * nu / (1 + nu) / (1 - 2 * nu), e / (2 + 2 * nu)
    lam, mu = lams[labels].astype(precision), mus[labels].astype(precision)
    lam0, mu0 = np.sqrt(lams.prod()), np.sqrt(mus.prod())
    x, y = np.pi * fft.fftfreq(labels.shape[0])[:, None], np.pi * fft.rfftfreq(labels.shape[1])
    k = 2 * np.array([np.sin(x) * np.cos(y), np.cos(x) * np.sin(y)])
    square = np.where((k**2).sum(axis=0) > 1e-20, (k**2).sum(axis=0), np.inf)
    unit, scale = (k / np.sqrt(square)).astype(precision), (1 / (mu0 * square)).astype(precision)
    coupling = float((lam0 + mu0) / (lam0 + 2 * mu0))

    def stress(strain: np.ndarray) -> np.ndarray:
        mean = lam * (strain[0] + strain[1])
        return np.array([mean + 2 * mu * strain[0], mean + 2 * mu * strain[1], mu * strain[2]])

    def precondition(forces: np.ndarray) -> np.ndarray:
        f = fft.rfft2(forces)
        return fft.irfft2(scale * (f - coupling * unit * (unit * f).sum(axis=0)), labels.shape)

    columns = []
    for macro in np.eye(3, dtype=precision)[:, :, None, None]:
        residual = -_forces(stress(macro))
        u, step = np.zeros_like(residual), precondition(residual)
        first = size = np.vdot(residual, step)
        while size > rtol**2 * first:
            change = _forces(stress(_strain(step)))
            length = size / np.vdot(step, change)
            u += length * step
            residual -= length * change
            direction, before = precondition(residual), size
            size = np.vdot(residual, direction)
            step = direction + size / before * step
        columns.append(stress(macro + _strain(u)).mean(axis=(1, 2), dtype=float))
    return np.array(columns)
