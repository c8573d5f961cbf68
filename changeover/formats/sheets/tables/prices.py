"""Which columns hold money. They are sought among those that are left, so that they change nothing else."""

from changeover.formats.sheets.cells.money import Wording, wording
from changeover.formats.sheets.tables.table import Table
from changeover.formats.sheets.vocabulary import words

BY_TIME = ("late_cost", "early_cost", "cost_per_hour")
"""The prices that are for a length of time."""
PRICES = (*BY_TIME, "rejection_cost", "cost")


def headed(table: Table, name: str) -> list[int]:
    """The columns whose header names a price, the likeliest first. A Rate (€/h) is one, and counts no pieces."""
    if name not in table.schema.columns or table.is_chosen(name):
        return [table.taken[name].position] if name in table else []
    rate = [table.taken["rate"].position] if "rate" in table and not table.is_chosen("rate") else []
    ranks = {word: rank for rank, word in enumerate(words("prices", name))}
    found = []
    for c in (*table.spare(), *rate):
        own = said(table, c)
        is_priced = name == "cost_per_hour" and own.currency and own.per and own.stem in ("", *words("prices", "rate"))
        is_hourly = name == "cost_per_hour" and c not in rate and own.stem + str(own.per) in words("prices", "hourly")
        if own.stem in ranks or is_priced or is_hourly:
            found.append((ranks.get(own.stem, len(ranks)), c))
    return [c for _, c in sorted(found)]


def said(table: Table, c: int) -> Wording:
    """What a column's header says. The user's own word for it, as in "late_cost (day)", goes first."""
    own = wording(table.title(c))
    for choice in table.schema.choices:
        if choice.spec and choice.name and choice.name in table and table.taken[choice.name].position == c:
            return own._replace(per=wording(f"cost {choice.spec.partition('(')[2]}").per or own.per)
    return own._replace(per="hour") if own.per is None and own.stem in words("prices", "hourly") else own
