"""Limits on input. They lie far above real use, and keep a stranger's file from stalling a run."""

CASE_BYTES = 1_000_000
NESTING = 64  # lists and mappings inside one another
VALUES = 100_000  # in one case, counted with its aliases expanded
ALIASES = 10_000
NAME_LENGTH = 100  # characters in the name of a phase or boundary
PHASES = 1_000

EXPRESSION_LENGTH = 20_000  # characters
EXPRESSION_NESTING = 64  # parentheses, calls, signs and powers inside one another
EXPRESSION_OPERATIONS = 20_000  # distinct operations, those of its parameters included
EXPONENT = 1_000  # size of a constant exponent
PARAMETERS = 1_000

CELLS_PER_AXIS = 1_000_000
CONVERGENCE_LEVELS = 16
COUNT = 10**15  # any other whole number; floats hold all integers up to here

TABLE_BYTES = 100_000_000
DATA_BYTES = 2_000_000_000  # an STL or mesh file, and an image that can only be decoded whole
SCAN_BYTES = 10**12  # an image that is read in layers, and so can be cropped
HEADER_BYTES = 1_000_000  # the text that describes an image's voxels
PIXELS = 1_100_000_000  # after cropping; admits 1024 voxels a side
SLICES = 20_000  # files of one scan
GRAINS = 20_000  # in one phase
ORIENTATION_BYTES = 10_000_000  # a table or a material.yaml of orientations
INCLUDES = 200  # files that one Abaqus input draws in
GROUPS = 10_000  # of facets, in a mesh

PROBLEMS_SHOWN = 50
