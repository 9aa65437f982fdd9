# Zensical builds the manual from this file: `make docs`.
site_name: gaslmp
# So that the built pages also open from a disk, and fetch nothing.
use_directory_urls: false
theme:
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false, warnings: false}
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
nav:
  - index.md
  - tutorial.md
  - How to:
      - how-to/gallery.md
      - how-to/what-if.md
      - how-to/no-price.md
      - how-to/intraday.md
      - how-to/accuracy.md
      - how-to/rolling.md
      - how-to/gas-and-power.md
      - how-to/gases.md
      - how-to/studies.md
      - how-to/planning.md
      - how-to/reports.md
      - how-to/contribute.md
      - how-to/extend.md
  - Explanations:
      - explanation/prices.md
      - explanation/money.md
      - explanation/limits.md
      - explanation/validation.md
      - explanation/architecture.md
      - explanation/local-solve.md
      - explanation/search.md
  - Reference:
      - reference/case-format.md
      - reference/file-formats.md
      - reference/result.md
      - reference/comparison.md
      - reference/study.md
      - reference/planning.md
      - reference/commands.md
      - reference/api.md
      - reference/docstrings.md
      - reference/rules.md
      - reference/model.md
      - reference/marks.md
      - reference/glossary.md
      - reference/performance.md
      - reference/data.md
  - release-notes.md
