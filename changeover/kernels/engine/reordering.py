"""Making a list agree with its links: each operation behind its predecessors, its machine's, and its releasers."""

from changeover.kernels.compiling import inline, routine, wide
from changeover.kernels.engine.activity_list import NOBODY, PENDING, PLACED, WAITING, ActivityList
from changeover.kernels.engine.rules import Rules, holding
from changeover.kernels.plant import NEVER, Plant


@inline
def _unplaced_predecessor(plant: Plant, activities: ActivityList, operation: int) -> int:
    nodes, node = activities.nodes, activities.nodes[operation]
    if node.out:
        return NOBODY
    if node.joins:
        for arc in range(plant.operations[operation].first_arc, plant.operations[operation].middle_arc):
            if nodes[plant.arcs[arc]].state != PLACED and not nodes[plant.arcs[arc]].out:
                return plant.arcs[arc]
    first = nodes[node.predecessor]
    return wide(node.predecessor) if first.state != PLACED and not first.out else NOBODY


@inline
def _waits_for(plant: Plant, activities: ActivityList, rules: Rules, operation: int) -> int:
    node = activities.nodes[operation]
    if activities.nodes[node.before].state != PLACED:
        return wide(node.before)
    other = _unplaced_predecessor(plant, activities, operation)
    if other == NOBODY and not node.out and holding.is_held(rules.holding, node.machine):
        return holding.unplaced_releaser(plant, activities, rules.holding, operation)
    return other


@inline
def _moved_range(plant: Plant, activities: ActivityList) -> tuple[int, int]:
    """The positions between the moved operations, their new neighbours, and the turns that they ask for."""
    nodes, first, stop = activities.nodes, len(activities.order), 0
    for index in range(activities.move[0].count):
        note = activities.moved[index]
        node, row = nodes[note.operation], plant.operations[note.operation]
        turn = wide(node.position) if note.turn == NOBODY else note.turn
        first, stop = min(first, min(turn, node.position)), max(stop, max(turn, node.position) + 1)
        if not node.out:
            first, stop = min(first, nodes[node.after].position), max(stop, nodes[node.before].position + 1)
        # While it was left out, its predecessors and successors may have passed it.
        for arc in range(row.first_arc, row.last_arc if note.after == NOBODY else 0):
            other = nodes[plant.arcs[arc]]
            if not other.out:
                first = min(first, other.position) if arc >= row.middle_arc else first
                stop = max(stop, other.position + 1) if arc < row.middle_arc else stop
    return first, stop


@inline
def _next_asked(activities: ActivityList, turn: int) -> tuple[int, int]:
    """The moved operation that is not placed yet and asks for the first turn, and that turn."""
    chosen, least = NOBODY, NEVER
    for index in range(activities.move[0].count):
        note = activities.moved[index]
        asked = turn if note.turn == NOBODY else note.turn
        if asked < least and activities.nodes[note.operation].state != PLACED:
            chosen, least = note.operation, asked
    return chosen, least


@inline
def _begin(activities: ActivityList, first: int, stop: int) -> None:
    for position in range(first, stop):
        activities.former[position] = activities.order[position]
        activities.nodes[activities.order[position]].state = WAITING


@inline
def _place(activities: ActivityList, operation: int, position: int) -> None:
    activities.nodes[operation].state, activities.nodes[operation].position = PLACED, position
    activities.order[position] = operation


@routine
def reorder(plant: Plant, activities: ActivityList, rules: Rules, lowest: int, highest: int) -> bool:
    """Make the list agree with the move in hand. False if its links form a cycle, or it reaches beyond a range."""
    first, stop = _moved_range(plant, activities)
    if rules.holding.exist:
        first, stop = holding.widened(plant, activities, rules.holding, first, stop)
        if first < lowest or stop > highest:
            return False
    activities.move[0].first, activities.move[0].stop = first, stop
    return reorder_range(plant, activities, rules, first, stop)


@routine
def reorder_range(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int) -> bool:
    """False if the links form a cycle. The range is then in disorder, and `former` has it as it was.

    Each operation keeps its turn, or takes the one that it asks for, and pulls in front of it what it has to wait for.
    """
    nodes, filled, turn = activities.nodes, first, first
    _begin(activities, first, stop)
    asking, asked = _next_asked(activities, stop)
    while filled < stop:
        is_asked, depth = asked <= turn, 0
        operation = asking if is_asked else activities.former[turn]
        if nodes[operation].state == PLACED or (nodes[operation].moved and not is_asked):
            depth = -1
        while depth >= 0:
            waits_for = _waits_for(plant, activities, rules, operation)
            if waits_for < 0:
                _place(activities, operation, filled)
                filled, depth = filled + 1, depth - 1
                operation = activities.stack[max(0, depth)]
            elif nodes[waits_for].state == PENDING:
                for position in range(first, stop):
                    nodes[activities.former[position]].state = PLACED
                return False
            else:
                nodes[operation].state, activities.stack[depth] = PENDING, operation
                operation, depth = waits_for, depth + 1
        if is_asked:
            asking, asked = _next_asked(activities, stop)
        else:
            turn += 1
    return True


@routine
def untangle(plant: Plant, activities: ActivityList, rules: Rules, first: int, stop: int) -> None:
    """Give a range that has a cycle other orders on its machines: a releaser jumps the queue once it is waited for.

    The list has to be linked again.
    """
    nodes, machines, filled = activities.nodes, rules.holding.machines, first
    for position in range(first, stop):
        activities.order[position] = activities.former[position]
    _begin(activities, first, stop)
    for machine in range(len(machines)):
        machines[machine].last = len(activities.order) + machine
    for position in range(first):
        _note_last(activities, rules, activities.order[position])
    for turn in range(first, stop):
        operation = activities.former[turn]
        depth = -1 if nodes[operation].state == PLACED else 0
        while depth >= 0:
            other = _unplaced_predecessor(plant, activities, operation)
            if other != NOBODY and nodes[other].state == PENDING:  # Nothing helps, so the first of them goes as it is.
                for level in range(depth):
                    nodes[activities.stack[level]].state = WAITING
                nodes[operation].state, operation, other, depth = WAITING, activities.former[turn], NOBODY, 0
            elif other == NOBODY and not nodes[operation].out:
                other = holding.first_releaser(plant, activities, rules.holding, operation)
                other = NOBODY if other == NOBODY or nodes[other].state == PENDING else other
            if other == NOBODY:
                _place(activities, operation, filled)
                _note_last(activities, rules, operation)
                filled, depth = filled + 1, depth - 1
                operation = activities.stack[max(0, depth)]
            else:
                nodes[operation].state, activities.stack[depth] = PENDING, operation
                operation, depth = other, depth + 1


@inline
def _note_last(activities: ActivityList, rules: Rules, operation: int) -> None:
    node = activities.nodes[operation]
    if not (node.out or node.apart):
        rules.holding.machines[node.machine].last = operation
