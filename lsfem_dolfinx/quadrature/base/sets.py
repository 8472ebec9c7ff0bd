"""Disjoint sets as a forest, for compiled loops."""

from lsfem_dolfinx.compiled import inner
from lsfem_dolfinx.quadrature.base.arrays import Ints


@inner
def root_of(parent: Ints, member: int) -> int:
    """The member that stands for a set. Shortens the path to it."""
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member
