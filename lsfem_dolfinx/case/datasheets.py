"""From the constants that datasheets give to a 6x6 Voigt stiffness.

Constants that are not positive definite raise ValueError, with the condition that they break.
"""

from __future__ import annotations

import math

import numpy as np

_UNSTABLE = "is not positive definite: it needs"


def orthotropic(given: dict[str, float]) -> np.ndarray:
    """From E1, E2, E3, G12, G13, G23, nu12, nu13 and nu23, with ν_ij = -ε_j/ε_i under σ_i."""
    moduli = [given[name] for name in ("E1", "E2", "E3", "G23", "G13", "G12")]
    scaled = np.eye(6)  # the compliance, with its diagonal scaled to 1
    for i, j in ((1, 2), (1, 3), (2, 3)):
        nu, most = given[f"nu{i}{j}"], math.sqrt(given[f"E{i}"] / given[f"E{j}"])
        if abs(nu) >= most:
            raise ValueError(
                f"{_UNSTABLE} |nu{i}{j}| < sqrt(E{i}/E{j}) = {most:.4g}, but nu{i}{j} is {nu:g}"
            )
        scaled[i - 1, j - 1] = scaled[j - 1, i - 1] = -nu / most
    if (determinant := np.linalg.det(scaled)) <= 0:
        raise ValueError(
            f"{_UNSTABLE} 1 - nu12 nu21 - nu13 nu31 - nu23 nu32 - 2 nu21 nu32 nu13 > 0, "
            f"with nu_ji = nu_ij E_j/E_i, but that is {determinant:.4g}"
        )
    roots = np.sqrt(moduli)
    return np.linalg.inv(scaled) * np.outer(roots, roots)


def transversely_isotropic(given: dict[str, float]) -> np.ndarray:
    """About axis 1, from E1, E2, G12, nu12, and one of G23 and nu23."""
    across, nu12 = given["E2"], given["nu12"]
    nu23 = given["nu23"] if "nu23" in given else across / (2 * given["G23"]) - 1
    most = 1 - 2 * nu12 * nu12 * across / given["E1"]
    if not -1 < nu23 < most:
        origin = "" if "nu23" in given else " = E2/(2 G23) - 1"
        raise ValueError(
            f"{_UNSTABLE} -1 < nu23 < 1 - 2 nu12² E2/E1 = {most:.4g}, "
            f"but nu23{origin} is {nu23:.4g}"
        )
    implied = {"E3": across, "G13": given["G12"], "nu13": nu12, "nu23": nu23}
    return orthotropic({"G23": across / (2 * (1 + nu23))} | given | implied)


def cubic(given: dict[str, float]) -> np.ndarray:
    """From C11, C12 and C44."""
    c11, c12 = given["C11"], given["C12"]
    for name, value in (("C11 - C12", c11 - c12), ("C11 + 2 C12", c11 + 2 * c12)):
        if value <= 0:
            raise ValueError(f"{_UNSTABLE} {name} > 0, but that is {value:g}")
    voigt = np.diag([c11] * 3 + [given["C44"]] * 3)
    voigt[:3, :3] += c12 * (1 - np.eye(3))
    return voigt
