# conda env create -f environment.yml && conda activate lsfem-dolfinx
# The PETSc of conda-forge has hypre.
name: lsfem-dolfinx
channels:
  - conda-forge
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpi4py
  - mpich
  - h5py
  - matplotlib-base
  - meshio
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
  - pip:
      - --editable .
