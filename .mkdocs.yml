# Build with: mkdocs build --strict -f .mkdocs.yml
site_name: hawkesfield
site_description: Systemic risk in banking systems under self-exciting shocks
# Links name files, so that the site also opens without a server.
use_directory_urls: false

theme:
  name: material
  # Web fonts would be fetched from another host.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            # The source is read and never imported, so the engine need not be compiled.
            allow_inspection: false
            docstring_style: google
            # A run's keywords are described one by one, though they arrive as **options.
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false
            show_symbol_type_toc: true

nav:
  - Start here: index.md
  - Guides:
      - Stress-test my banks: tutorial.md
      - Rank banks from share prices: rank-banks.md
      - Fit events: fit-events.md
      - Reproduce a paper: reproduce.md
      - Run on a cluster: cluster.md
  - Files in and out:
      - Tables: tables.md
      - Scenarios and output: command.md
      - The report: report.md
      - Studies: studies.md
  - Models:
      - Banking systems: systems.md
      - Shocks: shocks.md
      - Spillovers: spillovers.md
      - Clearing: clearing.md
      - Share prices: market.md
      - Engineering reliability: reliability.md
  - Methods:
      - Which method to use: methods.md
      - Fitting: fitting.md
      - Indicators: indicators.md
      - Accuracy: accuracy.md
      - The limit: limit.md
      - Far tails: tails.md
      - Long runs: production.md
  - Background:
      - Glossary: glossary.md
      - The papers: papers.md
      - Randomness: randomness.md
      - Performance: performance.md
      - Development: development.md
  - Reference:
      - Overview: reference/index.md
      - The command: reference/command.md
      - Banking systems: reference/systems.md
      - Runs and estimates: reference/runs.md
      - Shocks: reference/shocks.md
      - Spillovers: reference/spillovers.md
      - Clearing: reference/clearing.md
      - Share prices: reference/market.md
      - Fitting: reference/fitting.md
      - Limits and tails: reference/limits.md
      - Studies and tables: reference/studies.md
      - Plots: reference/plots.md
      - Reliability: reference/reliability.md
