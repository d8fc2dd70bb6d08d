# `make docs` builds the site. MkDocs forbids this file to lie directly beside the pages.
site_name: fastmec
docs_dir: ..
site_dir: ../../build/site
exclude_docs: /site/
use_directory_urls: false # The site then works from a folder, without a server.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - installing.md
      - tutorial.md
      - matching.md
      - recipes.md
  - Models:
      - model.md
      - city.md
      - queues.md
      - scenarios.md
  - Methods:
      - solvers.md
      - policies.md
      - learners.md
  - Use:
      - running.md
      - data.md
      - studies.md
      - extending.md
      - gymnasium.md
  - Evidence:
      - checks.md
      - reproduction.md
      - performance.md
  - Reference:
      - reference.md
      - file-format.md
      - architecture.md

theme:
  name: readthedocs
  highlightjs: false # It would come from another host. Pygments colours the code instead.
  navigation_depth: 3
extra_css: [style.css]
hooks: [hooks.py]

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_labels: false
            show_attribute_values: false
            separate_signature: true
            line_length: 88
            members_order: source
            filters: ["!^_"]
