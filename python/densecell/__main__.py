"""`python -m densecell` is the `densecell` command."""

from densecell._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
