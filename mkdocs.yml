site_name: wavejax
site_description: Nonlinear water waves as pure JAX functions
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [tools/site/hooks.py]
watch: [README.md, notebooks, wavejax]
extra_css: [site.css]

theme:
  name: material
  font: false  # so that the site needs no network
  palette: {primary: blue grey, accent: blue}
  icon: {logo: material/waves}
  features: [navigation.sections, navigation.tabs, navigation.footer, content.code.copy, search.highlight]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: "*.py.md"

markdown_extensions:
  - attr_list
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [tools/site/docstring_style.py]
            docstring_options: {warn_unknown_params: false, warn_missing_types: false, returns_multiple_items: false}
            docstring_section_style: list
            filters: ["!^_", "!^of$"]
            inherited_members: true
            line_length: 85
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Guides:
      - A start: [commands.md, conventions.md, batches.md]
      - Design: [which-theory.md, short-crested.md, design-seas.md, propagation.md, tank.md]
      - A record: [files.md, sea-state.md, quality-control.md, reflections.md]
      - The flow under it:
          [irregular-seas.md, fully-nonlinear-fit.md, directional.md, standard-errors.md, fitting.md, sensors.md]
      - Results: [loads.md, output.md]
  - Notebooks:
      - The four papers:
          - Stokes and cnoidal waves: notebooks/1_stokes_and_cnoidal.md
          - Hyperbolic waves: notebooks/2_hyperbolic_waves.md
          - Dean's fit: notebooks/3_deans_fit.md
          - Short-crested waves: notebooks/4_short_crested_waves.md
      - Measurements:
          - From a gauge to a load: notebooks/5_gauge_to_load.md
          - From a buoy to the flow: notebooks/6_buoy_to_flow.md
      - Gradients:
          - A paddle's stroke: notebooks/7_paddle_stroke.md
          - A million waves: notebooks/8_a_million_waves.md
          - A posterior: notebooks/9_posterior.md
  - Reference:
      - reference/theories.md
      - reference/fields.md
      - reference/seas.md
      - reference/records.md
      - reference/fits.md
      - reference/results.md
      - reference/batches.md
      - reference/plots.md
      - reference/commands.md
      - reference/details.md
  - Background: [theory.md, accuracy.md, accuracy-of-fits.md, speed.md, limits.md, raschii.md, layout.md]
