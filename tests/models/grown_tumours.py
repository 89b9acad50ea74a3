"""Tumours grown by the manual's equation in NumPy, which shares no numerics with the product."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


def matter(tissue: NDArray[np.uint8], spacing: float) -> tuple[Array, Array]:
    """The smoothed white and grey matter."""
    white, grey = (ndimage.gaussian_filter(1.0 * (tissue == label), 1 / spacing) for label in (3, 2))
    return white, grey


def distances(shape: tuple[int, ...], spacing: float, origin: tuple[float, ...]) -> Array:
    return np.asarray(spacing * np.sqrt(sum((i - at) ** 2 for i, at in zip(np.indices(shape), origin))))


def grow(white: Array, grey: Array, spacing: float, origin: tuple[float, ...], diffusion: float,
         growth: float) -> Array:
    """The density when t = 1, by Heun's steps. The origin is in indices."""
    kappa, phi = white + 0.1 * grey, white + grey + 0.001
    faces = []
    for axis in range(kappa.ndim):
        below, above = np.delete(kappa, -1, axis), np.delete(kappa, 0, axis)
        faces.append(2 * below * above / np.maximum(below + above, 1e-30) * diffusion / spacing**2)

    def rate(u: Array) -> Array:
        inflow = sum(np.diff(face * np.diff(u, axis=a), axis=a, prepend=0, append=0) for a, face in enumerate(faces))
        return np.asarray(inflow / phi + growth * u * (1 - u))

    u = 0.5 * np.exp(-0.1 * distances(kappa.shape, spacing, origin) ** 2)
    steps = max(200, int(3 * kappa.ndim * diffusion / spacing**2))
    for _ in range(steps):
        first = rate(u)
        u = u + (first + rate(u + first / steps)) / (2 * steps)
    return np.asarray(u)


def misdrawn(region: Mask, spacing: float, size: float, length: float, random: np.random.Generator) -> Mask:
    """The region with its outline moved by a Gaussian field of this sd, whose correlation at a distance d is
    exp(-d^2 / (2 length^2)). Both are in millimetres."""
    within, without = (ndimage.distance_transform_edt(side) - 0.5 for side in (region, ~region))
    depth = np.where(region, within, -without)
    field = ndimage.gaussian_filter(random.normal(size=region.shape), length / np.sqrt(2) / spacing, mode="wrap")
    return np.asarray(spacing * depth + size * field / np.sqrt(np.mean(field**2)) > 0)


def labelled(whole: Mask, core: Mask) -> NDArray[np.uint8]:
    return np.select([core, whole], [1, 2]).astype(np.uint8)
