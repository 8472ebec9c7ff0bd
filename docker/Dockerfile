# Build from the project's root: make docker-build
FROM dolfinx/dolfinx:v0.11.0

SHELL ["/bin/bash", "-o", "pipefail", "-c"]

COPY tools/system-packages /usr/local/sbin/
RUN system-packages && rm -rf /var/lib/apt/lists/*

# The base image finds DOLFINx through a PYTHONPATH that ends in an empty entry, which means the
# working folder. A .pth file takes its place.
RUN site=$(python3 -c "import sysconfig; print(sysconfig.get_path('purelib'))") \
    && tr : '\n' <<< "$PYTHONPATH" | grep . > "$site/dolfinx-image.pth"
ENV PYTHONPATH="" PYTHONSAFEPATH=1

# NumPy must stay the one that DOLFINx was built against.
COPY pyproject.toml README.md LICENSE /opt/lsfem/
COPY forms /opt/lsfem/forms
COPY cases /opt/lsfem/cases
COPY lsfem_dolfinx /opt/lsfem/lsfem_dolfinx
RUN python3 -m pip freeze | grep '^numpy==' > /opt/lsfem/constraints.txt \
    && python3 -m pip install --no-cache-dir --constraint /opt/lsfem/constraints.txt /opt/lsfem \
    && rm -rf /opt/lsfem \
    && python3 -c "import dolfinx, petsc4py" \
    && lsfem --version

# A container forgets its own files, so the compiled loops are kept in the mounted folder.
ENV NUMBA_CACHE_DIR=/data/results/.compiled
WORKDIR /data
CMD ["lsfem", "--help"]
