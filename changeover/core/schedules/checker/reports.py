"""The checker's account of the finished operations that a schedule leaves out."""

from collections.abc import Iterator, Mapping

from changeover.core.problems.parts.items import Operation
from changeover.core.problems.parts.progress import FINISHED
from changeover.core.schedules.schedule import DONE, Entry, Schedule


def omitted(operations: Mapping[str, Operation], entries: Schedule) -> dict[str, Entry]:
    """An entry for each finished operation that the schedule lacks. It ends when the report says, or else at time 0."""
    ends = {name: o.progress.finished or 0 for name, o in operations.items() if o.progress and o.state == FINISHED}
    planned = {entry.operation for entry in entries} if ends else set()
    return {name: Entry(name, "none", 0, end, end, end, past=DONE) for name, end in ends.items() if name not in planned}


def followed(operation: Operation, operations: Mapping[str, Operation], finished: Mapping[str, Entry]) -> Iterator[str]:
    """An operation's predecessors, and the open operations that it follows by way of `finished` ones."""
    yield from operation.after
    seen = set(operation.after)
    waiting = [name for name in operation.after if name in finished]
    while waiting:
        for name in operations[waiting.pop()].after:
            if name not in seen:
                seen.add(name)
                if name in finished:
                    waiting.append(name)
                else:
                    yield name
