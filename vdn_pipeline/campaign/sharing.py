"""Sharing amounts out in proportion, in whole people where that is asked for."""

import numpy as np

DUST = 1e-6


def shared(amounts: np.ndarray, group: np.ndarray, weight: np.ndarray, whole: bool) -> np.ndarray:
    """Each group's amount among its members. Whole shares go by the largest remainders. No weight gets no share."""
    total = np.bincount(group, weight, len(amounts))
    exact = amounts[group] * np.divide(weight, total[group], out=np.zeros(len(group)), where=weight > 0)
    if not whole:
        return exact
    low = np.floor(exact + DUST)
    left = np.floor(amounts + DUST) * (total > 0) - np.bincount(group, low, len(amounts))
    order = np.lexsort((low - exact, weight <= 0, group))
    low[order] += before(np.ones(len(group)), group[order]) < left[group[order]]
    return low


def before(amounts: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The sum of the earlier members of each one's group. The members of a group stand together."""
    running = np.cumsum(amounts) - amounts
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    return running - np.repeat(running[starts], np.diff(starts, append=len(group)))


def in_turn(wanted: np.ndarray, group: np.ndarray, room: np.ndarray) -> np.ndarray:
    """What each member gets of its group's room, first come first served. The members of a group stand together."""
    return np.clip(room[group] - before(wanted, group), 0, wanted)
