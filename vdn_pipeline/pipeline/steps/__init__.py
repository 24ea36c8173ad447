"""The steps of a run. A step is stale when any module that its own imports has changed, so each file imports little."""
