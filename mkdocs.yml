site_name: qpack
site_dir: build/site
use_directory_urls: false # so that the site also opens from a folder
exclude_docs: "*.py"
hooks:
  - docs/site.py

theme:
  name: readthedocs
  highlightjs: false # which would come from the network

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # some methods are written in C
            inherited_members: true
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_source: false
            merge_init_into_class: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Guides: [guide-game.md, guide-character.md, guide-capture.md]
  - Netcode:
      [worlds.md, packets.md, javascript.md, csharp.md, embedding.md, c-worlds.md, snapshots.md]
  - Animation: [animation.md, characters.md, player.md, logs.md, datasets.md]
  - Rotations: [rotations.md, choosing.md, conversions.md, engines.md, error-bounds.md]
  - Reference: [api.md, command-line.md, other-libraries.md, limits.md, performance.md]
  - Specification:
      - spec/index.md
      - spec/rotations.md
      - spec/packets.md
      - spec/snapshots.md
      - spec/worlds.md
      - spec/streams.md
      - spec/streams-2.md
      - spec/vectors/index.md
  - Project: [changelog.md, security.md, contributing.md, architecture.md]
