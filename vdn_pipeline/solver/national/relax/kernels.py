"""The compiled loops of one round of `pdhg.py`, in single precision, on the tiles of `tiling.py`."""

from typing import NamedTuple

import numpy as np

from vdn_pipeline.model.arrays import Array
from vdn_pipeline.solver.compiling import compiled
from vdn_pipeline.solver.national.relax.tiling import Tiling
from vdn_pipeline.solver.national.relax.vectors import WIDTH, clip, load, load_one, repeat, store, total

HUGE = 1e30
LATE = -2e-4  # the `sift` of a column that sits out the first round too
ALONE, COSTS_DIFFER, BOUNDS_DIFFER = 1, 2, 4
ARC = 8  # two entries, each the same in every lane: most tiles, so they have a path without loops


class Round(NamedTuple):
    """Prices are held in this `unit`, so that single precision has room for them and for their inverses."""

    is_first: bool
    prior: float
    balance: float
    unit: float


class Columns(NamedTuple):
    x: Array
    objective: Array
    lower: Array
    upper: Array
    size: Array
    sift: Array


class Rows(NamedTuple):
    y: Array
    rhs: Array
    lower: Array
    upper: Array
    size: Array


class Prices(NamedTuple):
    """By the rows' places. `pushed` is the product of the matrix with the columns that have moved so far."""

    y: Array
    anchor: Array
    step: Array
    pushed: Array
    rhs: Array
    lower: Array
    upper: Array


class Part(NamedTuple):
    """What one thread works on. Each range is a first and one past the last."""

    tiles: Array
    rows: Array  # range
    places: Array  # range
    copied: Array  # the places of its rows that have copies
    copies: int  # where the first of those stands


class Live(NamedTuple):
    """A part's tiles that move in this round, packed together. Each one's cost and bound lead its `values`."""

    used: Array  # one number: how many tiles
    tile: Array
    kind: Array
    ends: Array  # in `places`
    places: Array
    values: Array
    point: Array
    fixed: Array  # the anchor and the step


@compiled
def open_rows(part: Part, place: Array, rows: Rows, now: Round, prices: Prices) -> None:
    """Until `size_rows`, `step` holds the prices' sizes. At a row's copies, `upper` holds its price's range."""
    for row in range(part.rows[0], part.rows[1]):
        at, y = place[row], rows.y[row] / now.unit
        prices.y[at] = prices.anchor[at] = y
        prices.step[at] = now.prior * rows.size[row] / now.unit + abs(y)
        prices.rhs[at] = min(max(rows.rhs[row], -HUGE), HUGE)
        prices.lower[at], prices.upper[at] = (
            max(rows.lower[row] / now.unit, -HUGE),
            min(rows.upper[row] / now.unit, HUGE),
        )
    for number, row in enumerate(part.copied):
        at = part.copies + number * WIDTH
        store(prices.y, at, repeat(prices.y[row]))
        store(prices.step, at, repeat(prices.step[row]))
        prices.upper[at] = prices.upper[row] - prices.lower[row]


@compiled
def gather(part: Part, live: Live, tiling: Tiling, columns: Columns, now: Round, prices: Prices, copies: int) -> None:
    """Packs the tiles with a column that can gain, with their steps, and adds their sizes to `pushed`.

    A row whose price cannot move, as the cost's when that is the objective, becomes part of the columns' costs.
    """
    zero, huge, room = repeat(0.0), repeat(HUGE), np.zeros(5 * WIDTH, np.float32)
    priced_at, pull_at, cost_at, bound_at, size_at = 0, WIDTH, 2 * WIDTH, 3 * WIDTH, 4 * WIDTH
    count = ends = packed = 0
    for tile in part.tiles:
        lead, value, priced, pull, folded = tiling.first[tile], tiling.value[tile], zero, zero, zero
        width = tiling.first[tile + 1] - lead
        for entry in range(tiling.entry[tile], tiling.entry[tile + 1]):
            place = tiling.places[entry]
            factor = load_one(tiling.values, value) if place >= 0 else load(tiling.values, value)
            place, value = (place, value + 1) if place >= 0 else (~place, value + WIDTH)
            priced = priced + factor * load(prices.y, place)
            pull = pull + clip(factor, zero - factor, huge) * load(prices.step, place)
            if place >= copies and prices.upper[place] == 0:
                folded = folded + factor * load(prices.y, place)
        store(room, priced_at, repeat(total(priced)) if width == 1 else priced)
        store(room, pull_at, repeat(total(pull)) if width == 1 else pull)
        store(room, cost_at, folded)
        store(room, size_at, zero)
        store(live.point, count * WIDTH, zero)
        store(live.fixed, (2 * count + 1) * WIDTH, zero)

        kind, moving = ALONE * (width == 1), -1
        for lane in range(width):
            column, pulled = lead + lane, max(room[pull_at + lane], 1 / HUGE)
            x, lower, cost = columns.x[column], columns.lower[column], columns.objective[column] / now.unit
            if now.is_first:
                wanted = columns.sift[column] > 0.9 * LATE
            else:
                wanted = x > 0 or lower > 0 or cost + room[priced_at + lane] < columns.sift[column] * pulled
            room[cost_at + lane] += cost
            room[bound_at + lane] = min(columns.upper[column] - lower, HUGE)
            if wanted and columns.upper[column] > 0:
                room[size_at + lane] = size = now.prior * columns.size[column] + x
                live.point[count * WIDTH + lane] = x - lower
                live.fixed[(2 * count + 1) * WIDTH + lane] = min(0.99 / now.balance * size / pulled, HUGE)
                moving = lane if moving < 0 else moving
                kind |= COSTS_DIFFER * (room[cost_at + lane] != room[cost_at + moving])
                kind |= BOUNDS_DIFFER * (room[bound_at + lane] != room[bound_at + moving])
        if moving < 0:
            continue

        store(live.fixed, 2 * count * WIDTH, load(live.point, count * WIDTH))
        for at, differ in ((cost_at, COSTS_DIFFER), (bound_at, BOUNDS_DIFFER)):
            store(live.values, packed, load(room, at) if kind & differ else repeat(room[at + moving]))
            packed += WIDTH if kind & differ else 1
        sizes, value = repeat(room[size_at]) if width == 1 else load(room, size_at), tiling.value[tile]
        begin = ends
        for entry in range(tiling.entry[tile], tiling.entry[tile + 1]):
            place = live.places[ends] = tiling.places[entry]
            factor = load_one(tiling.values, value) if place >= 0 else load(tiling.values, value)
            place, length = (place, 1) if place >= 0 else (~place, WIDTH)
            value += length
            if place < copies or prices.upper[place] != 0:
                store(prices.pushed, place, load(prices.pushed, place) + clip(factor, zero - factor, huge) * sizes)
                store(live.values, packed, factor)
                ends, packed = ends + 1, packed + length
        if ends - begin == 2 and live.places[begin] >= 0 and live.places[begin + 1] >= 0:
            kind |= ARC
        live.tile[count], live.kind[count], live.ends[count] = tile, kind, ends
        count += 1
    live.used[0] = count


@compiled
def size_rows(part: Part, now: Round, prices: Prices) -> None:
    """These steps and the columns' pass Schur's test, so they are stable for any positive sizes."""
    for number, row in enumerate(part.copied):
        prices.pushed[row] += total(load(prices.pushed, part.copies + number * WIDTH))
        store(prices.pushed, part.copies + number * WIDTH, repeat(0.0))
    for at in range(part.places[0], part.places[1]):
        push = prices.pushed[at] if prices.pushed[at] > 0 else max(abs(prices.rhs[at]), 1.0)
        prices.step[at], prices.pushed[at] = min(0.99 * now.balance * prices.step[at] / push, HUGE), 0.0


@compiled
def iterate(part: Part, live: Live, prices: Prices, steps: tuple[int, int, int]) -> None:
    """Steps from the first of `steps` to before the second, of a round as long as the third.

    The round's last step leaves the projections.
    """
    kinds, ends, places, values, points, fixed = live.kind, live.ends, live.places, live.values, live.point, live.fixed
    y, pushed, zero = prices.y, prices.pushed, repeat(0.0)
    for step in range(steps[0], steps[1]):
        last, kept = step == steps[2] - 1, repeat((step + 1) / (step + 2))
        begin = value = 0
        for tile in range(live.used[0]):
            kind, end = kinds[np.uint64(tile)], int(ends[np.uint64(tile)])
            cost = load(values, value) if kind & COSTS_DIFFER else load_one(values, value)
            value += WIDTH if kind & COSTS_DIFFER else 1
            bound = load(values, value) if kind & BOUNDS_DIFFER else load_one(values, value)
            value += WIDTH if kind & BOUNDS_DIFFER else 1
            point, anchor = load(points, tile * WIDTH), load(fixed, 2 * tile * WIDTH)
            length = load(fixed, (2 * tile + 1) * WIDTH)
            if kind & ARC:
                tail, head = places[np.uint64(begin)], places[np.uint64(begin + 1)]
                out, into = load_one(values, value), load_one(values, value + 1)
                moved = clip(point - length * (cost + (out * load(y, tail) + into * load(y, head))), zero, bound)
                reflected = moved + moved - point
                store(points, tile * WIDTH, moved if last else anchor + kept * (reflected - anchor))
                store(pushed, tail, load(pushed, tail) + out * reflected)
                store(pushed, head, load(pushed, head) + into * reflected)
                begin, value = end, value + 2
                continue
            priced, at = zero, value
            for entry in range(begin, end):
                place = places[np.uint64(entry)]
                if place >= 0:
                    priced, at = priced + load_one(values, at) * load(y, place), at + 1
                else:
                    priced, at = priced + load(values, at) * load(y, ~place), at + WIDTH
            if kind & ALONE:
                priced = repeat(total(priced))
            moved = clip(point - length * (cost + priced), zero, bound)
            reflected = moved + moved - point
            store(points, tile * WIDTH, moved if last else anchor + kept * (reflected - anchor))
            if kind & ALONE:
                reflected = repeat(total(reflected))
            for entry in range(begin, end):
                place = places[np.uint64(entry)]
                if place >= 0:
                    store(pushed, place, load(pushed, place) + load_one(values, value) * reflected)
                    value += 1
                else:
                    store(pushed, ~place, load(pushed, ~place) + load(values, value) * reflected)
                    value += WIDTH
            begin = end
        for number, row in enumerate(part.copied):
            pushed[row] += total(load(pushed, part.copies + number * WIDTH))
            store(pushed, part.copies + number * WIDTH, zero)
        for run in range(part.places[0], part.places[1], WIDTH):
            point, anchor = load(y, run), load(prices.anchor, run)
            moved = point + load(prices.step, run) * (load(pushed, run) - load(prices.rhs, run))
            moved = clip(moved, load(prices.lower, run), load(prices.upper, run))
            store(y, run, moved if last else anchor + kept * (moved + moved - point - anchor))
            store(pushed, run, zero)
        for number, row in enumerate(part.copied):
            store(y, part.copies + number * WIDTH, repeat(y[row]))


@compiled
def scatter(live: Live, first: Array, columns: Columns, x: Array) -> None:
    for packed in range(live.used[0]):
        lead = first[live.tile[packed]]
        for column in range(lead, first[live.tile[packed] + 1]):
            x[column] = min(columns.lower[column] + live.point[packed * WIDTH + column - lead], columns.upper[column])
