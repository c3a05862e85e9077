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
            # The second leaves out what the package's modules share, but users do not need.
            filters:
              - "!^_"
              - "!(?x)^(
                at_risk|estimates|is_excited|moves|setting|states|with_readings|with_group_error|
                coarse_effect|steps_for_order|
                acts_between_steps|coarse_pull|coefficients|needs_full_rows|noun|
                opt_in_columns|peak_lending_rate|peak_volatility|step_times|unstable_pull|weak_order|
                after_price_falls|highest_logarithm|balance_sheets|cost_factors|falls|is_ratio|mean_weights|
                reserve_drift|resolved_debts|book_assets|held|repriced_sales|minimum_ratio|
                active_spillovers|append_to|arguments|array_figures|as_exponentials|
                bank_columns|banks_leave|baseline_periods|basic_arguments|break_times|
                bytes_per_path|caveat|choose_steps|column_arguments|column_heading|
                confirmed_error|daily_returns|damage_table|defaulted_share|duration_law|
                engine_bytes|engine_shocks|equal_stream_versions|equilibria|event_word|
                expected_baseline_events|expected_events|expected_sizes|exponential_envelope|
                exposures|features|figure_meanings|figure_named|figure_words|figures_by_path|
                file_readers|finish_run|fitted_arguments|fitted_returns|fixed_arguments|
                for_banks|has_feedback|has_random_jumps|headline_figures|inputs_by_bank|
                intensity_and_compensator|intensity_jumps|interbank_claims|interbank_debts|
                excites_other_banks|exposed_to|reaches_other_banks|
                is_idle|is_list|is_one_value|is_probability|jump_laws|kernel_area|kernel_terms|
                known_banks|levels_on_grid|life_law|loans|make_job|make_result|mark_law|
                market_at|market_source|may_stop_early|mean_levels|mean_paths|named_parameters|
                needs_balance_sheets|network_factors|offered_indicators|only_monitoring|
                other_constructors|pair_positions|paired_figures|parameter_uncertainty|
                per_bank_arguments|plan_steps|price_impact|price_panel|
                probability_figures|rare_event_bound|repair_law|require_event_room|returns_job|
                sample_stderr|sampler_bytes_per_event|scenario_kind|schemes|section_name|
                select_banks|set_derived|settings|shock_columns|split_figures|split_indicator|
                stops_early|stored_as|stored_classes|terms|title|to_cells|to_engine|totals|
                trading_at|typical_magnitude|typical_value|unit_response|variance_rates|warn_of_notes|with_banks|
                with_bound|with_equity_for|with_error_floor|with_rise|with_rough_floor|
                causes_shocks|first_generation|has_exact_means|has_shocks|highest_mean_factor|
                initial_term|intensity_on_path|log_moments|mean_factors|most_shocks|period_starts|
                rare_burst|solve_means|
                with_shift|write_views
                )$"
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
      - Forecast failures from reports: forecast.md
      - Stress-test my banks: tutorial.md
      - Rank banks from share prices: rank-banks.md
      - Fit events: fit-events.md
      - Reproduce a paper: reproduce.md
      - Study my own variant: own-variant.md
      - Run on a cluster: cluster.md
  - Files in and out:
      - Tables: tables.md
      - Scenarios and output: command.md
      - The report: report.md
      - Studies: studies.md
  - Models:
      - Banking systems: systems.md
      - Losses in money: money.md
      - Shocks: shocks.md
      - Spillovers: spillovers.md
      - Clearing: clearing.md
      - All banks, from their reports: capital.md
      - Parameters from US banks: us-banks.md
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
      - All banks, from their reports: reference/capital.md
      - Share prices: reference/market.md
      - Fitting: reference/fitting.md
      - Limits and tails: reference/limits.md
      - Studies and tables: reference/studies.md
      - Plots: reference/plots.md
      - Reliability: reference/reliability.md
