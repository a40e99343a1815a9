"""Random combinations of commands, options, shapes and formats; see scripts/combinations.py."""
