site_name: lsfem-dolfinx
site_description: Unfitted least-squares finite elements for elasticity across material interfaces
use_directory_urls: false

nav:
  - index.md
  - install.md
  - How to:
      - Ply constants: how-to/ply.md
      - A CT scan: how-to/ct-scan.md
      - A polycrystal: how-to/polycrystal.md
      - A lattice: how-to/lattice.md
      - A part: how-to/part.md
      - Peak stresses: how-to/peak-stresses.md
      - A sweep: how-to/sweep.md
      - tutorial.md
      - gallery.md
  - Reference:
      - case-reference.md
      - images.md
      - meshes.md
      - results.md
      - accuracy.md
      - effective-properties.md
      - performance.md
      - cluster.md
  - Python:
      - python.md
      - api.md
      - quadrature.md
  - Method:
      - theory.md
      - verification.md
      - paper.md
      - architecture.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [tools/field_comments.py]
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.sections

markdown_extensions:
  - admonition
  - attr_list
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}

extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js
