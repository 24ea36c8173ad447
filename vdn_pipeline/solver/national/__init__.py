"""The national method: sparse programs, solved by parts, with a proven bound. See docs/method.md."""
