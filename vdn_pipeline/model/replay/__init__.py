"""Replays a plan's tables against an instance: what it costs, who dies, and which rules it breaks.

The solvers use none of this arithmetic, and it uses none of theirs, so a mistake on one side cannot hide on the other.
"""

from vdn_pipeline.model.replay.outcome import Replay, replay

__all__ = ["Replay", "replay"]
