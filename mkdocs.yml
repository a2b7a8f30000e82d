site_name: geoopt
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
markdown_extensions: [pymdownx.superfences, {toc: {permalink: true}}]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Tutorials:
      - Seismograph files to depth to rock: tutorials/depth-to-rock.md
      - Gathers to a site class: tutorials/site-class.md
      - A gravity profile: tutorials/gravity-profile.md
      - A new algorithm on the suite: tutorials/new-algorithm.md
      - Your own physics: tutorials/own-physics.md
  - Guide:
      - Shot gathers: guide/gathers.md
      - First breaks: guide/first-breaks.md
      - Refraction: guide/refraction.md
      - Refraction sections: guide/refraction-2d.md
      - Picking a curve: guide/picking.md
      - Dispersion: guide/dispersion.md
      - Surface-wave sections: guide/dispersion-2d.md
      - Joint inversion: guide/joint.md
      - Downhole: guide/downhole.md
      - Crosshole: guide/crosshole.md
      - Gravity: guide/gravity.md
      - Boreholes: guide/boreholes.md
      - Many sites: guide/sites.md
      - Reports: guide/reports.md
      - Uncertainty: guide/uncertainty.md
      - Choosing an algorithm: guide/choosing.md
      - Studies: guide/studies.md
      - Results for a paper: guide/study-results.md
      - Several objectives: guide/several-objectives.md
      - Tuning: guide/tuning.md
      - Benchmark suites: guide/suite.md
      - Extending: guide/extending.md
  - Reference:
      - Commands, names and files: reference/interface.md
      - Input files: reference/input-files.md
      - Algorithms: reference/algorithms.md
      - Python API: reference/api.md
      - Glossary: reference/glossary.md
      - Bibliography: reference/bibliography.md
  - Evidence:
      - Accuracy: evidence/accuracy.md
      - Accuracy of sections: evidence/sections.md
      - Accuracy of gravity: evidence/gravity.md
      - Performance: evidence/performance.md
      - The tournament: evidence/tournament.md
      - The five papers: evidence/papers.md
  - Project:
      - Contributing: contributing.md
      - Development: development.md
