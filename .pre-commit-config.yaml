# The tools come from the active environment, so they are the versions that CI uses.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and mypy
        entry: .ci/lint
        language: system
        pass_filenames: false
        types_or: [python, jupyter]
