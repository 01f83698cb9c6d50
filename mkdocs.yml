site_name: popinit-plugins
strict: true
use_directory_urls: false
exclude_docs: "*.py"
not_in_nav: examples/*
hooks:
  - docs/example_pages.py
theme:
  name: material
  font: false
validation:
  anchors: warn
nav:
  - Overview: index.md
  - Guide:
      - tutorial.md
      - pymoo.md
      - deap.md
      - choosing.md
      - known.md
      - encodings.md
      - rules.md
      - expensive.md
      - asktell.md
      - history.md
      - study.md
      - recipes.md
      - errors.md
      - examples.md
  - Reference:
      - options.md
      - sweep.md
      - log.md
      - tables.md
      - performance.md
      - reference.md
  - evidence.md
  - The papers:
      - Sources and departures: papers.md
      - reruns.md
  - architecture.md
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/plugin_help.py]
            docstring_style: numpy
            docstring_options:
              warnings: false
            show_root_heading: true
            show_source: false
            show_bases: false
            show_signature_annotations: false
            merge_init_into_class: true
            filters: ["!^_"]
