"""Turns France's published figures into a case for `vdn backtest`."""
