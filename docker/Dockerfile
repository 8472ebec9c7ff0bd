# Build from the project's root: make docker-build
FROM dolfinx/dolfinx:v0.11.0

SHELL ["/bin/bash", "-o", "pipefail", "-c"]

COPY tools/system-packages /usr/local/sbin/
RUN system-packages && rm -rf /var/lib/apt/lists/*

# The image's DOLFINx is found through its PYTHONPATH, which must stay as it is. So must the NumPy
# that DOLFINx was built against.
COPY pyproject.toml README.md LICENSE /opt/lsfem/
COPY forms /opt/lsfem/forms
COPY cases /opt/lsfem/cases
COPY lsfem_dolfinx /opt/lsfem/lsfem_dolfinx
RUN python3 -m pip freeze | grep '^numpy==' > /opt/lsfem/constraints.txt \
    && python3 -m pip install --no-cache-dir --constraint /opt/lsfem/constraints.txt /opt/lsfem \
    && rm -rf /opt/lsfem \
    && lsfem --version

# A container forgets its own files, so the compiled loops are kept in the mounted folder.
ENV NUMBA_CACHE_DIR=/data/results/.compiled
WORKDIR /data
CMD ["lsfem", "--help"]
