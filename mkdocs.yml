site_name: Changeover
site_description: Machine scheduling with changeovers, in Python
site_dir: build/site
use_directory_urls: false  # The built pages then also open straight from the disk.

theme:
  name: material
  font: false  # The theme would fetch its fonts from another host.
  features: [navigation.sections, navigation.footer, content.code.copy]

hooks: [scripts/site_links.py]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, toc: {permalink: true}]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

nav:
  - Start here:
      - Overview: index.md
      - first-plan.md
      - first-program.md
  - How to plan:
      - planner.md
      - settings.md
      - exports.md
      - questions.md
      - resources.md
      - people.md
      - materials.md
      - money.md
      - shop-floor.md
      - board.md
      - morning.md
      - replanning.md
      - answers.md
  - How to program:
      - python.md
      - methods.md
      - own-rules.md
      - own-methods.md
      - benchmarks.md
  - Reference:
      - usage.md
      - Python API:
          - All names: api/index.md
          - api/solving.md
          - api/files.md
          - api/model.md
          - api/problem.md
          - api/clock.md
          - api/results.md
          - api/answers.md
          - api/extending.md
          - api/studies.md
      - model.md
      - model-rules.md
      - objective.md
      - formats.md
      - benchmark-formats.md
      - public-sets.md
      - limits.md
  - How the methods work:
      - hybrids.md
      - heuristics.md
      - engine.md
      - engine-searches.md
      - exact.md
      - bounds.md
      - papers.md
      - architecture.md
      - developing.md
  - Figures:
      - figures.md
      - figures-public.md
      - figures-plants.md
      - figures-speed.md
      - figures-papers.md
