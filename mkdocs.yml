# The manual as a site: `make docs`. It opens from its folder, and asks nothing of any other host.
site_name: fademon
site_dir: build/site
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon:
    logo: material/sine-wave
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
  palette:
    primary: blue grey
extra_css: [site.css]

extra:
  # hooks.py writes it. Without "iframe-worker" in a name here, the offline plugin would fetch one.
  polyfills: [search/instead-of-iframe-worker.js]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [host, protocol]
          options:
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            preload_modules: [fademon_protocol]
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a forge gives, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Home:
      - index.md
      - Overview and limits: project/README.md
      - project/CHANGELOG.md
  - Guides:
      - guides/first-figure.md
      - guides/first-alarm.md
      - guides/link-design.md
      - guides/trust.md
  - Reference:
      - reference/install.md
      - reference/commands.md
      - reference/glossary.md
      - Recordings:
          - reference/files.md
          - reference/formats.md
          - reference/simulation.md
      - Results:
          - reference/report.md
          - reference/noise.md
          - reference/comparing.md
          - reference/publishing.md
      - Link design:
          - reference/design-answers.md
          - reference/replay.md
      - A board:
          - reference/board.md
          - reference/deploy.md
          - reference/configuration.md
      - Monitoring:
          - reference/host.md
          - reference/dashboard.md
          - reference/history.md
          - reference/trace.md
          - reference/security.md
      - Alarms:
          - reference/alarms.md
          - reference/delivery.md
          - reference/prometheus.md
      - Your own programs:
          - reference/python.md
          - reference/summary.md
          - reference/api.md
          - reference/protocol.md
  - Internals:
      - architecture.md
      - internals/counting.md
      - internals/rollups.md
      - internals/analysis.md
      - internals/fits.md
      - internals/driver.md
      - internals/fpga.md
      - internals/performance.md
      - internals/faults.md
      - project/CONTRIBUTING.md
