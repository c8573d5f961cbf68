"""Exact maximum-weight matching of machines."""

import numpy as np

from changeover.core.problems.indexed import Integers
from changeover.kernels.compiling import routine

MAX_NODES = 30_000
"""About where networkx's blossom algorithm becomes the faster one."""


@routine
def match(gains: Integers, mates: Integers) -> bool:
    """Branch and bound, into `mates[0]`, where a machine without a partner is its own mate. False if it gives up.

    No machine can add more than half of its best edge, which bounds what the undecided ones can still gain.
    """
    count, best_mate, mate, top = len(gains), mates[0], mates[1], mates[2]
    gain = best = rest = nodes = 0
    for v in range(count):
        best_mate[v], mate[v], top[v] = v, -1, 0
        for u in range(count):
            top[v] = max(top[v], gains[v, u])
        rest += top[v]
    v, forward = 0, True
    while v >= 0 and nodes < MAX_NODES:
        if v == count and gain > best:
            best = gain
            for u in range(count):
                best_mate[u] = mate[u]
        if v == count or 0 <= mate[v] < v:
            forward &= v < count
            v += 1 if forward else -1
            continue
        u, nodes = v if forward else mate[v], nodes + 1
        if not forward:
            gain, rest = gain - gains[v, u], rest + top[v] + top[u] * (u != v)
            mate[v] = mate[u] = -1
        if (u == v and not forward) or 2 * gain + rest <= 2 * best:
            v, forward = v - 1, False
            continue
        u += 1
        while u < count and (mate[u] >= 0 or gains[v, u] <= 0):
            u += 1
        u = u if u < count else v
        gain, rest = gain + gains[v, u], rest - top[v] - top[u] * (u != v)
        mate[v], mate[u] = u, v
        v, forward = v + 1, True
    return v < 0


def blossom(gains: Integers) -> Integers:
    """Each machine's mate in a maximum-weight matching, by networkx."""
    import networkx as nx

    graph, mates = nx.Graph(), np.arange(len(gains))
    graph.add_weighted_edges_from((a, b, int(gains[a, b])) for a, b in np.argwhere(np.triu(gains) > 0).tolist())
    for a, b in nx.max_weight_matching(graph):
        mates[a], mates[b] = b, a
    return mates
