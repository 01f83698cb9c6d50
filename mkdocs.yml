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
      - expensive.md
      - known.md
      - rules.md
      - encodings.md
      - sequence.md
      - study.md
      - recipes.md
  - Reference:
      - options.md
      - errors.md
      - sweep.md
      - log.md
      - details.md
      - formats.md
      - performance.md
      - reference.md
      - architecture.md
  - Evidence:
      - Sweep and the refined start: evidence.md
      - Sources and departures: papers.md
      - reruns.md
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
