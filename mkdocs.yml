# The manual as a site. `mkdocs serve` shows it, and `mkdocs build --strict` writes it to site/.
site_name: netplan
site_description: Where transport money does the most good, once people, prices and routes have adjusted
use_directory_urls: false
hooks: [docs/site_files.py]
watch: [README.md, CONTRIBUTING.md, cases, netplan, spatial, calibration]

theme:
  name: material
  # The theme would otherwise fetch its fonts from the network.
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette: { primary: blue grey }

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search:
      # Split at dots but not at underscores, so that "cost_per_km" finds network.cost_per_km.
      separator: '[\s\-,:=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            extensions: [griffe_inherited_docstrings]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            preload_modules: [spatial]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths start at the root of the repository: docs/site_files.py says why.
nav:
  - Home: README.md
  - Start:
      - docs/install.md
      - docs/first-plan.md
      - docs/tutorial-gis.md
      - docs/tutorial-projects.md
      - docs/path-dependence.md
      - docs/tutorial-library.md
  - Your data:
      - docs/case-files.md
      - docs/input.md
      - docs/matrices.md
      - docs/networks.md
      - docs/building.md
  - Questions:
      - docs/commands.md
      - docs/reports.md
      - docs/results.md
      - docs/live-map.md
      - docs/projects.md
      - docs/appraisal.md
      - docs/congestion.md
      - docs/estimation.md
  - Python:
      - docs/library.md
      - docs/arrays.md
      - Reference:
          - docs/reference/netplan.md
          - docs/reference/estimate.md
          - docs/reference/spatial.md
          - docs/reference/calibration.md
  - Methods and evidence:
      - docs/models.md
      - docs/planner.md
      - docs/replication.md
      - docs/performance.md
      - Bundled cases:
          - cases/README.md
          - cases/germany/README.md
          - cases/corridors/README.md
          - cases/berlin/README.md
          - cases/rhine-ruhr/README.md
  - About:
      - docs/glossary.md
      - docs/bibliography.md
      - docs/licences.md
      - CONTRIBUTING.md
      - tests/release/README.md
