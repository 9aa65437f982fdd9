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
  - Learn: [tutorial.md, gallery.md, glossary.md]
  - Use: [prices.md, intraday.md, gas-and-power.md, compare.md, studies.md, reports.md]
  - Look up: [case-format.md, file-formats.md, result.md, commands.md, api.md, reference.md, release-notes.md]
  - Evidence: [model.md, validation.md, performance.md, limits.md, data.md]
  - Develop: [contributing.md, architecture.md]
