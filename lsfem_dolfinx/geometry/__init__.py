"""Regions of the plane and of space, behind one protocol that users can implement."""

from lsfem_dolfinx.geometry.capsules import Capsules
from lsfem_dolfinx.geometry.combined import Difference, Intersection, Union
from lsfem_dolfinx.geometry.flat import Box, HalfSpace, Polygon
from lsfem_dolfinx.geometry.image import Image
from lsfem_dolfinx.geometry.label_image import LabelImage
from lsfem_dolfinx.geometry.partitions import Labels, Layout
from lsfem_dolfinx.geometry.polyhedron import Polyhedron
from lsfem_dolfinx.geometry.region import LevelSet, Partition, Region
from lsfem_dolfinx.geometry.round import Ball, Cylinder, Ellipsoid, Particles
from lsfem_dolfinx.geometry.voronoi import Voronoi

__all__ = [
    "Ball",
    "Box",
    "Capsules",
    "Cylinder",
    "Difference",
    "Ellipsoid",
    "HalfSpace",
    "Image",
    "Intersection",
    "LabelImage",
    "Labels",
    "Layout",
    "LevelSet",
    "Particles",
    "Partition",
    "Polygon",
    "Polyhedron",
    "Region",
    "Union",
    "Voronoi",
]
