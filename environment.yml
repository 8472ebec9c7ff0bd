# conda env create -f environment.yml && conda activate lsfem-dolfinx
# The PETSc of conda-forge has hypre. `make install` takes these packages at the versions in
# conda.lock, and `make lock` renews that file from this one.
name: lsfem-dolfinx
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpi4py
  - mpich
  - h5py
  - matplotlib-base
  - numba
  - numpy
  - pillow
  - psutil
  - pydantic
  - python-gmsh
  - pyvista
  - ruamel.yaml
  - scipy
  - tifffile
  - trimesh
  - pip
  # libigl, imagecodecs and pynrrd come from PyPI: the last two conflict with DOLFINx on conda-forge.
  - pip:
      - --editable .
