# The tools come from the active environment's `lint` extra, so their versions are those of CI.
repos:
  - repo: local
    hooks:
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types_or: [python, pyi]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(python/|pyproject\.toml$)
        pass_filenames: false
      - id: clang-format
        name: clang-format
        entry: clang-format -i
        language: system
        files: \.(cpp|hpp)$
      - id: clang-tidy
        name: clang-tidy
        entry: .ci/tidy build/tidy
        language: system
        files: ^cpp/
        pass_filenames: false
        stages: [pre-push]  # it takes minutes
default_install_hook_types: [pre-commit, pre-push]
