"""The quadrature's give-ups on all ranks, as warnings."""

from __future__ import annotations

from mpi4py import MPI

import numpy as np

from lsfem_dolfinx.quadrature.base.give_ups import GiveUps, worded


def give_up_warnings(comm: MPI.Comm, heard: GiveUps) -> list[str]:
    """One warning for each message. An item that was cut twice counts once. Collective."""
    places = {message: np.unique(np.vstack(found), axis=0) for message, found in heard.items()}
    ranks = comm.allgather({m: (len(found), found[0].tolist()) for m, found in places.items()})
    warnings = []
    for message in sorted(set().union(*ranks)):
        counts, firsts = zip(*(rank[message] for rank in ranks if message in rank), strict=True)
        warnings.append(worded(message, sum(counts), min(firsts)))
    return warnings
