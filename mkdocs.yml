site_name: asrcov
use_directory_urls: false  # So that the site works from a folder, with no server.
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
extra_css: [manual.css]
hooks: [scripts/manual_hooks.py]

validation:
  anchors: warn
  absolute_links: warn
  unrecognized_links: warn
not_in_nav: results/*

# A page that is not listed here is put under "More".
nav:
  - index.md
  - Starting: [tutorial.md, english.md, your-data.md, corpora.md, glossary.md]
  - Using:
      - decoding.md
      - alignment.md
      - features.md
      - configuration.md
      - python.md
      - experiments.md
      - clusters.md
      - formats.md
  - Methods:
      - frontends.md
      - training.md
      - covariances.md
      - transforms.md
      - noise.md
      - optimizers.md
      - language.md
      - scoring.md
      - papers.md
  - Figures: [results.md, results/povey.md, results/zhu-huo.md, results/gopinath.md,
      results/kanevsky.md, results/own.md, performance.md]
  - Extending: [extending.md, api.md, architecture.md, developing.md]

markdown_extensions:
  - toc:  # Anchors as a repository's viewer makes them.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: arithmatex
          format: !!python/object/apply:pymdownx.arithmatex.arithmatex_fenced_format
            kwds: {mode: generic}

plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_", "!^invariants$"]
            docstring_style: auto
            members_order: [__all__, source]
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
