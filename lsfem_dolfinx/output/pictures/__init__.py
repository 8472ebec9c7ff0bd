"""The pictures of a run. One that cannot be drawn is a warning, never a lost solve."""

from lsfem_dolfinx.output.pictures.drawing import SETUP, draw, draw_setup, file_names, stage
from lsfem_dolfinx.output.pictures.scene import View, choose_view, share, whole_view

__all__ = [
    "SETUP",
    "View",
    "choose_view",
    "draw",
    "draw_setup",
    "file_names",
    "share",
    "stage",
    "whole_view",
]
