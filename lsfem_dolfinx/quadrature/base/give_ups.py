"""How the quadrature says that it stopped short of its accuracy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lsfem_dolfinx.quadrature.base.arrays import Floats

GiveUps = dict[str, list[Floats]]

_listener: ContextVar[GiveUps | None] = ContextVar("give-ups", default=None)


def give_up(message: str, places: Floats) -> None:
    """Report one point (n, d) for each item that was given up on, if there are any.

    The message is for users, and holds `{count}` and `{place}`. It goes to `heard_give_ups`, or
    else becomes a `RuntimeWarning`.
    """
    if not len(places):
        return
    if (heard := _listener.get()) is not None:
        heard.setdefault(message, []).append(places)
    else:
        warnings.warn(worded(message, len(places), min(places.tolist())), RuntimeWarning, 2)


@contextmanager
def heard_give_ups() -> Iterator[GiveUps]:
    """Collect the places of each message that is reported within the block."""
    heard: GiveUps = {}
    token = _listener.set(heard)
    try:
        yield heard
    finally:
        _listener.reset(token)


def worded(message: str, count: int, place: list[float]) -> str:
    """The message with its blanks filled in."""
    return message.format(count=count, place="(" + ", ".join(f"{c:.6g}" for c in place) + ")")
