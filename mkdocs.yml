site_name: optcensus
site_description: Know when to stop restarting a local search
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [pymdownx.superfences, tables]
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            filters: ["!^_", "!^build$"]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
nav:
  - index.md
  - Tasks: [best.md, compare.md, all.md, logs.md, instances.md, cluster.md, hardness.md]
  - Guides: [rules.md, libraries.md, solver.md, service.md, production-lines.md]
  - Reference: [reference.md, api.md, limits.md, formats.md]
  - Background: [mathematics.md, benchmarks.md, paper.md, architecture.md]
