"""Which column decides the changeovers: a family, a product, its id or its name, or the job itself."""

from collections import Counter
from collections.abc import Callable

from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.tables import signs
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import key

Option = tuple[Table, int]
"""A table of work, and one of its columns."""
_SAME_WORD = 0.5
"""What a header such as from_sku counts for the column sku, beside the share of its cells that the setups name."""


def choose(joined: Joined, setups: Table, plant: Plant, has_attributes: bool) -> None:
    """Take the column that the setups speak of, unless they name theirs. Otherwise the likeliest header wins."""
    found = [
        (one.match.rank, table, one.position) for table in joined.tables for one in table.candidates.get("family", ())
    ]
    options: list[Option] = [(table, c) for _, table, c in sorted(found, key=lambda option: option[0])]
    chosen = [
        (table, table.taken["family"].position)
        for table in joined.tables
        if table.is_chosen("family") and "family" in table
    ]
    is_left_out = not chosen and any(table.is_chosen("family") for table in joined.tables)
    for table in joined.tables:
        table.settled.add("family")
    if is_left_out or not (setups.rows or options):
        return
    best = next(iter(chosen or options), None)
    if setups.rows and not chosen and not has_attributes:
        best = _best(joined, setups, options) or best
    if best is None:
        return
    table, c = best
    if options[:1] != [best] and not chosen:
        table.findings.note(
            table.grid.place, f"{table.title(c)!r} was taken for the family, as the setups name its cells"
        )
    for other in joined.tables:
        if other is not table and ("family" not in other or key(other.title("family")) != key(table.title(c))):
            other.pass_over("family")
    if not chosen:
        table.take("family", c)
    if not has_attributes:
        _choose_sides(setups, _names(best))
        _translate_initial(joined, plant, best, options)


def speller(book: Book, joined: Joined) -> Callable[[object], str]:
    """A reader of families. White and WHITE are one, in the orders' spelling, unless the setups have both."""
    setups, meant, first = book.tables["setups"], book.settings.words["family"], dict[str, str]()
    sides = [set(filter(None, map(values.name_or_none, set(setups.raw(side))))) for side in ("from", "to")]
    apart = {own for side in sides for own, count in Counter(map(values.spelling, side)).items() if count > 1}

    def read(cell: object) -> str:
        name = values.name(cell)
        name = meant.get(name, name)
        return (
            name
            if book.settings.is_literal or values.spelling(name) in apart
            else first.setdefault(values.spelling(name), name)
        )

    joined.read("family", read, blanks=False)
    return read


def _names(option: Option) -> set[str]:
    return {values.spelling(name) for name in set(option[0].names(option[1])) if name}


def _sides(setups: Table) -> list[int]:
    columns = [found.position for side in ("from", "to") for found in setups.candidates.get(side, ())]
    return columns or ([setups.taken["to"].position] if "to" in setups else [])


def _best(joined: Joined, setups: Table, options: list[Option]) -> Option | None:
    sides = _sides(setups)
    named = set().union(*(_names((setups, c)) for c in sides))
    headers = [key(setups.title(c)) for c in sides]

    def share(option: Option) -> float:
        return len(_names(option) & named) / max(1, len(_names(option)))

    def merit(option: Option) -> float:
        word = key(option[0].title(option[1]))
        return share(option) and share(option) + _SAME_WORD * any(word in header for header in headers)

    if options and merit(best := max(options, key=merit)):
        return best
    others = [(table, c) for table in joined.tables for c in (*signs.key_columns(table, "job"), *table.spare())]
    return next((option for option in others if share(option) == 1), None)


def _choose_sides(setups: Table, families: set[str]) -> None:
    """Setups may have both ids and names."""
    known = {*families, "*"}
    for side in ("from", "to"):
        if len(columns := [found.position for found in setups.candidates.get(side, ())]) > 1:
            counts = {c: sum(values.spelling(name or "") in known for name in setups.names(c)) for c in columns}
            setups.take(side, max(counts, key=counts.__getitem__))


def _translate_initial(joined: Joined, plant: Plant, best: Option, options: list[Option]) -> None:
    """A machine may say which product it ran last, where the setups go by family."""
    families = joined.spread(best[0], best[0].names(best[1]))
    for machine, initial in plant.initial.items():
        if initial is None or initial in families:
            continue
        for table, c in options:
            columns = (
                (table.names(c), table.names(best[1]))
                if table is best[0]
                else (joined.spread(table, table.names(c)), families)
            )
            pairs = zip(*columns, strict=True)
            if len(meant := {family for name, family in pairs if name == initial and family}) == 1:
                plant.initial[machine] = family = meant.pop()
                table.findings.note(plant.table.grid.place, f"{initial!r} was taken for its family {family!r}")
                break
