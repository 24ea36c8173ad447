"""`python -m vdn_pipeline.cli` is `vdn`."""

from vdn_pipeline.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
