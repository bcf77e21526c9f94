"""The carving loop (Zhao et al. 2018, Algorithm 1)."""

import heapq

import numpy as np

from citymend.geometry.jit import jit, lean
from citymend.model.arrays import Floats, Ints
from citymend.pipeline.label.carving.membrane import (
    CONTACT,
    FREE,
    PATH,
    TOLD_TO_CARVE,
    WAITED,
    WAITING,
    Membrane,
    held_by,
    is_candidate,
    on_membrane,
)
from citymend.pipeline.label.carving.order import Order, sort_key
from citymend.pipeline.label.carving.paths import Scratch, gather, pinch_at
from citymend.pipeline.label.labelling import CARVED, LIVE, POSTPONED, PRESERVED

# A candidate's rank comes before its keys. One that was postponed waits for all the fresh ones,
# and is tried again whenever the membrane changes at one of its corners. One for which nothing
# changes is decided last.
FRESH, AGAIN, LAST = 0.0, 1.0, 2.0

Entry = tuple[float, float, float, float, float, int, int]  # rank, keys, tetrahedron, ticket


@jit
def carve_all(membrane: Membrane, order: Order, scratch: Scratch) -> tuple[Ints, Floats]:
    """Take candidates from a priority queue, and carve, preserve or postpone each.

    Returns:
        (k, 4) a row for each tetrahedron of each step: step, tetrahedron, action and reason; and
        (q, 7) a row for each entry into the queue: steps taken, tetrahedron, rank and keys.
    """
    count = len(membrane.tetrahedra)
    tickets, ranks = np.full(count, -1), np.zeros(count)
    queue = [(0.0, 0.0, 0.0, 0.0, 0.0, 0, 0)][:0]
    entries, rows = queue[:0], [(0, 0, 0, 0)][:0]
    due, step = list(range(count)), 0
    while True:
        for t in due:
            if _is_reached(membrane, t):
                a, b = sort_key(membrane, order, t, 0), sort_key(membrane, order, t, 1)
                c, d = sort_key(membrane, order, t, 2), sort_key(membrane, order, t, 3)
                tickets[t] = len(entries)
                heapq.heappush(queue, (ranks[t], a, b, c, d, t, len(entries)))
                entries.append((ranks[t], a, b, c, d, t, step))
        due.clear()
        if not queue:
            return _as_arrays(rows, entries)
        rank, _, _, _, _, t, ticket = heapq.heappop(queue)
        if membrane.state[t] != LIVE or ticket != tickets[t]:
            continue

        action, reason, size = _decide(membrane, scratch, t, rank == LAST)
        if action == POSTPONED:
            ranks[t] = LAST
            due.append(t)
            if rank != FRESH:
                continue
        for i in range(size):
            rows.append((step, scratch.group[i], action, reason))
            membrane.state[scratch.group[i]] = LIVE if action == POSTPONED else action
        step += 1
        if action == CARVED:
            _after_carving(membrane, order, scratch, size, reason, ranks, due)


@lean
def _is_reached(membrane: Membrane, t: int) -> bool:
    """Whether a tetrahedron is a candidate. One that is forced out needs no candidate triangle."""
    found = False
    for k in range(4):
        found |= is_candidate(membrane, t, k)
        found |= membrane.must_go[t] and on_membrane(membrane, t, k)
    return found and membrane.state[t] == LIVE


@lean
def _decide(membrane: Membrane, scratch: Scratch, t: int, last: bool) -> tuple[int, int, int]:
    """The action, its reason, and how many tetrahedra of `scratch.group` it takes."""
    scratch.group[0], must_go = t, membrane.must_go[t]
    reason = held_by(membrane, t)
    if reason != FREE:
        return PRESERVED, reason, 1
    size, reason = gather(membrane, scratch, t)
    if size:
        return CARVED, TOLD_TO_CARVE if must_go else PATH if size > 1 else FREE, size
    if last and must_go and membrane.may_touch:
        return CARVED, CONTACT, 1
    if not last and (must_go or reason == WAITING):
        return POSTPONED, WAITING, 1
    return PRESERVED, WAITED if reason == WAITING else reason, 1


@jit
def _after_carving(
    membrane: Membrane,
    order: Order,
    scratch: Scratch,
    size: int,
    reason: int,
    ranks: Floats,
    due: list[int],
) -> None:
    """Pass the depth on, and list in `due` the tetrahedra whose place in the queue changes."""
    for i in range(size):
        t = scratch.group[i]
        for k in range(4):
            other, vertex = membrane.neighbours[t, k], membrane.tetrahedra[t, k]
            if membrane.state[other] == LIVE:
                order.depths[other] = max(order.depths[other], order.depths[t] + 1)
                due.append(other)
            if reason == CONTACT or scratch.pinched[vertex]:
                scratch.pinched[vertex] = pinch_at(membrane, scratch, vertex)[0] != FREE
            for j in range(membrane.star_starts[vertex], membrane.star_starts[vertex + 1]):
                if ranks[membrane.stars[j]] == LAST:
                    ranks[membrane.stars[j]] = AGAIN
                    due.append(membrane.stars[j])


@jit
def _as_arrays(rows: list[tuple[int, int, int, int]], entries: list[Entry]) -> tuple[Ints, Floats]:
    steps, queued = np.empty((len(rows), 4), np.int64), np.empty((len(entries), 7))
    for i in range(len(rows)):
        steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3] = rows[i]
    for i in range(len(entries)):
        queued[i, 2], queued[i, 3], queued[i, 4], queued[i, 5], queued[i, 6], t, step = entries[i]
        queued[i, 0], queued[i, 1] = step, t
    return steps, queued
