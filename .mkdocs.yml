site_name: Batchwright
site_description: Design multiproduct batch plants from a YAML recipe
docs_dir: docs
site_dir: .site
# Plain links, so that the manual also opens from a folder, without a server.
use_directory_urls: false
exclude_docs: |
  /examples/

theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from the network. Pygments colours the code instead.

markdown_extensions:
  - admonition
  - toc: {permalink: true}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Which key for what: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Designing a plant: design.md
      - Money: money.md
      - What equipment can do: equipment.md
      - Growing and seasonal demand: planning.md
      - Multipurpose plants: multipurpose.md
      - The working week: shifts.md
      - Retrofit: retrofit.md
      - Explaining a design: explain.md
      - Campaigns and the schedule: schedule.md
      - Reports: reports.md
      - Exploring: exploring.md
      - An uncertain future: future.md
      - Suggestions: suggest.md
  - Plugins:
      - Writing a move: plugins.md
      - Writing a cost or a limit: terms.md
      - Hooks: hooks.md
  - Reference:
      - Recipe: recipe.md
      - Commands: commands.md
      - Python API: python.md
  - Background:
      - Model: model.md
      - Methods: methods.md
      - Exact methods: exact.md
      - Architecture: architecture.md
      - Published cases: published.md
      - Benchmarks: benchmarks.md
      - Limits: limits.md
