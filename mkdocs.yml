site_name: unsketch
site_description: Linear sketches and sparse recovery
site_dir: build/site
use_directory_urls: false  # So that the site also works from a folder, with no server.
exclude_docs: "*.py"
hooks: [docs/hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from the web.

extra_css: [site.css]
markdown_extensions: [tables, pymdownx.superfences, {pymdownx.highlight: {noclasses: true}}]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            show_bases: false
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            merge_init_into_class: true

validation:
  nav: {omitted_files: warn, absolute_links: warn}
  links: {anchors: warn, absolute_links: warn, unrecognized_links: warn}

nav:
  - Start: index.md
  - Recipes: recipes.md
  - Tables:
      - verify.md
      - diff.md
      - diff-output.md
      - live-diff.md
      - baselines.md
      - diff-sketches.md
      - topk.md
      - exact-totals.md
      - watch.md
      - sum.md
      - distinct.md
      - sample.md
      - count-sketch.md
  - Inputs: [sources.md, inputs.md, databases.md, clickhouse.md, keys.md, spark.md]
  - Signals:
      - sensing.md
      - readings.md
      - pools.md
      - tones.md
      - images.md
      - operators.md
      - planning.md
      - projection.md
      - adaptive.md
      - sparse-fft.md
  - Reference:
      - reference.md
      - unsketch: api/unsketch.md
      - unsketch.sensing: api/sensing.md
      - unsketch.geometry: api/geometry.md
      - unsketch.sklearn: api/sklearn.md
      - unsketch.spark: api/spark.md
      - unsketch.testing: api/testing.md
      - first-run.md
      - guarantees.md
      - limits.md
      - benchmarks.md
      - file-format.md
      - row-hash.md
  - Project: [changelog.md, contributing.md, architecture.md]
