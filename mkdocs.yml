site_name: popinit-plugins
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
validation:
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - choosing.md
  - pymoo.md
  - deap.md
  - options.md
  - expensive.md
  - sweep.md
  - study.md
  - examples.md
  - recipes.md
  - evidence.md
  - papers.md
  - reruns.md
  - performance.md
  - architecture.md
  - reference.md
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true  # the plugins get their signatures and docstrings at import
            docstring_style: numpy
            docstring_options:
              warnings: false
            show_root_heading: true
            show_source: false
            show_bases: false
            show_signature_annotations: false
            merge_init_into_class: true
            filters: ["!^_"]
