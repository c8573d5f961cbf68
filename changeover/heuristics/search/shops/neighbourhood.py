"""One step of tabu search: the N7 moves of a random critical path, and its operations' moves to other machines.

N7 (Zhang, Li, Guan and Rao 2007) takes an operation of a critical block to either end of it, or an end one inside. A
move's makespan is estimated from the heads and tails as they are (Balas and Vazacopoulos 1998).
"""

from changeover.heuristics.search.shops.graph import TABU_SLOTS, Graph, job_ready, keep, move, no_path
from changeover.kernels.bare_pointers import bare
from changeover.kernels.compiling import inline, kernel, routine, wide
from changeover.kernels.plant import NEVER
from changeover.kernels.randomness import below, bits


@inline
def _slot(graph: Graph, first: int, second: int) -> int:
    """The tabu slot that says whether `first` may precede `second`.

    A `second` past the nodes stands for a machine, and the slot then says whether `first` may go on it.
    """
    return (first * (len(graph.nodes) + len(graph.firsts) | 1) + second) & (TABU_SLOTS - 1)


@inline
def _consider(graph: Graph, estimate: int, tabu: bool, operation: int, machine: int, behind: int) -> None:
    """Keep the best move, with ties drawn evenly. Tabu ones rank last and alike, unless they promise a new best."""
    status = graph.status[0]
    score = NEVER - 1 if tabu and estimate >= status.best else estimate
    if score <= status.score:
        status.ties = status.ties + 1 if score == status.score else 1
        if status.ties == 1 or below(graph.random, status.ties) == 0:
            status.score, status.operation, status.machine, status.behind = score, operation, machine, behind


@inline
def _critical_path(graph: Graph) -> int:
    """Write a random critical path into `path`, from its last operation back, and return its length."""
    nodes, none, operation, ties, length = graph.nodes, len(graph.order), 0, 0, 0
    for machine in range(len(graph.lasts)):
        if graph.lasts[machine] != none and nodes[graph.lasts[machine]].end == graph.status[0].makespan:
            ties += 1
            operation = graph.lasts[machine] if below(graph.random, ties) == 0 else operation
    while operation != none:
        graph.path[length], length, node = operation, length + 1, nodes[operation]
        start = node.end - node.time
        by_job = node.job_before != none and nodes[node.job_before].end == start
        by_machine = node.before != none and nodes[node.before].end == start
        if by_job and by_machine:
            by_job = bits(graph.random) & 1 == 0
        operation = wide(node.job_before if by_job else node.before if by_machine else none)
    return length


@routine
def _try_later(graph: Graph, early: int, late: int) -> None:
    """Take the path's operation at `early` behind that at `late`. The path runs backwards."""
    nodes, moved, last = graph.nodes, graph.path[early], graph.path[late]
    if not no_path(graph, nodes[moved].job_after, last):
        return
    end, estimate, tabu = nodes[nodes[moved].before].end, 0, False
    for index in range(early - 1, late - 1, -1):
        node = nodes[graph.path[index]]
        end = max(end, job_ready(graph, graph.path[index])) + node.time
        estimate = max(estimate, end + nodes[node.job_after].tail)
        tabu |= graph.tabu[_slot(graph, graph.path[index], moved)] > graph.status[0].iteration
    end = max(end, job_ready(graph, moved)) + nodes[moved].time
    estimate = max(estimate, end + max(nodes[nodes[moved].job_after].tail, nodes[nodes[last].after].tail))
    _consider(graph, estimate, tabu, moved, wide(nodes[moved].machine), last)


@routine
def _try_earlier(graph: Graph, early: int, late: int) -> None:
    """Take the path's operation at `late` before that at `early`."""
    nodes, first, moved = graph.nodes, graph.path[early], graph.path[late]
    if not no_path(graph, first, nodes[moved].job_before):
        return
    end = max(nodes[nodes[first].before].end, job_ready(graph, moved)) + nodes[moved].time
    estimate, tabu = end + nodes[nodes[moved].job_after].tail, False
    for index in range(early, late, -1):
        node = nodes[graph.path[index]]
        end = max(end, job_ready(graph, graph.path[index])) + node.time
        estimate = max(estimate, end + nodes[node.job_after].tail)
        tabu |= graph.tabu[_slot(graph, moved, graph.path[index])] > graph.status[0].iteration
    estimate = max(estimate, end + nodes[nodes[moved].after].tail)
    _consider(graph, estimate, tabu, moved, wide(nodes[moved].machine), wide(nodes[first].before))


@inline
def _try_block(graph: Graph, first: int, last: int) -> None:
    """A block that starts at time 0 can gain only at its end, and one that ends the path only at its front."""
    front = graph.nodes[graph.path[first]].end > graph.nodes[graph.path[first]].time
    for inner in range(last, first + 1):
        if front and inner < first:
            _try_earlier(graph, first, inner)
            if last < inner < first - 1:
                _try_later(graph, first, inner)
        if last > 0 and inner > last and not (front and first == last + 1):
            _try_later(graph, inner, last)
            if last + 1 < inner < first:
                _try_earlier(graph, inner, last)


@routine
def _try_machine(graph: Graph, operation: int, machine: int) -> None:
    """The best place for an operation on another machine, among those that surely make no cycle."""
    nodes, none = graph.nodes, len(graph.order)
    node, ready = nodes[operation], job_ready(graph, operation)
    behind, ahead, best, place = none, graph.firsts[machine], NEVER, none
    while no_path(graph, node.job_after, behind):
        if no_path(graph, ahead, node.job_before):
            estimate = max(ready, nodes[behind].end) + max(nodes[node.job_after].tail, nodes[ahead].tail)
            if estimate < best:
                best, place = estimate, behind
        if ahead == none or (nodes[ahead].tail <= nodes[node.job_after].tail and best < NEVER):
            break
        behind, ahead = ahead, wide(nodes[ahead].after)
    if best < NEVER:
        tabu = graph.tabu[_slot(graph, operation, len(nodes) + machine)] > graph.status[0].iteration
        _consider(graph, best + graph.duration[operation, machine], tabu, operation, machine, place)


@inline
def _forbid_return(graph: Graph) -> None:
    """Make it tabu to undo the move in hand: to restore any order that it reverses, or the operation's machine."""
    status, nodes = graph.status[0], graph.nodes
    moved, node = status.operation, nodes[status.operation]
    until = status.iteration + status.tenure + below(graph.random, status.tenure + 1)
    if status.machine != node.machine:
        graph.tabu[_slot(graph, moved, len(nodes) + node.machine)] = until
    elif status.behind != len(graph.order) and nodes[status.behind].rank > node.rank:
        other = moved
        while other != status.behind:
            other = wide(nodes[other].after)
            graph.tabu[_slot(graph, moved, other)] = until
    else:
        other = wide(node.before)
        while other != status.behind:
            graph.tabu[_slot(graph, other, moved)] = until
            other = wide(nodes[other].before)


@kernel
def steps(graph: Graph, most: int, patience: int) -> int:
    """Make up to `most` moves, and count them. It ends early after `patience` without a new best, or with no move."""
    graph = bare(graph)
    status, nodes = graph.status[0], graph.nodes
    for made in range(most):
        if status.iteration - status.improved >= patience or graph.halt[0]:
            return made
        status.score, length, last = NEVER, _critical_path(graph), 0
        for index in range(length):
            operation = graph.path[index]
            if index + 1 == length or nodes[operation].before != graph.path[index + 1]:
                _try_block(graph, index, last)
                last = index + 1
            choice = 0
            while graph.choices[operation, choice] >= 0:
                if graph.choices[operation, choice] != nodes[operation].machine:
                    _try_machine(graph, operation, graph.choices[operation, choice])
                choice += 1
        if status.score == NEVER:
            return made
        _forbid_return(graph)
        move(graph, status.operation, status.machine, status.behind)
        status.iteration += 1
        if status.makespan < status.best:
            keep(graph)
    return most
