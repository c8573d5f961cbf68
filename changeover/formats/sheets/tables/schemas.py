"""The tables that a problem can have, and their columns."""

from dataclasses import dataclass, field

from changeover.formats.sheets.cells import kinds
from changeover.formats.sheets.vocabulary.headers import LONE_UNIT

_MOMENTS = ("release", "due", "deadline", "available_from", "start", "end", "date", "last_date", "arrives", "counted")
_HOLDS = dict.fromkeys(("stock", "weight", "size", "quantity", "base_quantity", "capacity"), (kinds.NUMBER,)) | {
    "pausable": (kinds.TRUTH, kinds.NUMBER),
    "priority": (kinds.TRUTH, kinds.NUMBER, kinds.TEXT),
}
"""What the other columns hold, unless it is names. Those may be letters such as X and Y."""


@dataclass(frozen=True)
class Column:
    """`meanings` are the vocabulary's lists of words for it, the likeliest first. Only a `timed` column has a unit.

    An `extra` column comes in exports, where the same header often means something else: it is read only if it is
    needed. One without `meanings` is sought among the columns that are left, so that it changes nothing else.
    """

    help: str
    meanings: str
    required: bool = False
    timed: bool = False
    extra: bool = False


@dataclass(frozen=True)
class Choice:
    """What the user has said of a column. Without a `name` the header is ignored, and without a `header` the column.

    `spec` is the name as it was given if it has a unit, as in "duration (min)". A choice `is_saved` if it comes from
    a layout, whose headers today's export may lack. `given` is the header with the title that may stand before it.
    """

    table: str | None
    name: str | None
    header: str | None
    spec: str | None = None
    is_saved: bool = False
    given: str | None = None


@dataclass(frozen=True)
class Schema:
    """A table. The first column names its rows."""

    name: str
    columns: dict[str, Column]
    choices: tuple[Choice, ...] = field(default=())

    def can_hold(self, name: str, kind: str | None) -> bool:
        """Whether cells of a kind could be those of one of our columns."""
        if name in _MOMENTS:
            return kind in (kinds.DATE, kinds.LENGTH, kinds.NUMBER, None)
        if self.columns[name].timed:
            return kind in (kinds.LENGTH, kinds.NUMBER, None)
        return kind in (*_HOLDS.get(name, (kinds.TEXT, kinds.NUMBER, kinds.TRUTH)), None)


SEVERAL_COLUMNS = (
    "setup",
    "min_wait",
    "max_wait",
    "needs",
    "one_of",
    "setup_needs",
    "alternative_machines",
    "after",
    "before",
    "break_start",
    "break_end",
)
"""The columns that a table may have more than once."""
MACHINE = "machine line work_centre machine_other line_other"
FAMILY = "family product family_other"
JOB = "job task id name job_other"
VAGUE_JOB = ("task", "id", "name")
"""These name the job only for want of better."""
_WHEN = "a date with or without a time of day, or a number of units from the start"
_AFTER = "than this after the end of this one"
_NEEDS = "crews, people, skills or tools, as in 2 fitters, Mould 7; or a choice, as in Op1 or Op2"
_HELD = "next step starts, or next step ends"
_PER_TIME = "for the time that the header names, as in Cost per day"
_STARTED = "When it really started, or yes or no."
_FINISHED = "When it really finished, or yes or no."
_EFFICIENCY = "Such as 80%: the run time is divided by it. Empty means 100%."
_VARIES = "the standard deviation as a share, as in 0.2 or 20%"
_TIME_LEFT = "The working time that it still needs."

JOBS = Schema(
    "jobs",
    {
        "job": Column("The order's name or number. It stands in each of the order's rows.", JOB, required=True),
        "step": Column(
            "Steps run in the order of their numbers, or of the rows if they are words. "
            "Rows with the same job and step are alternative machines, or parallel if their operations differ.",
            "step",
        ),
        "duration": Column(
            "How long the step takes: 1.5, 1:30 or 90 min. A unit may stand in the header, as in Duration (h).",
            f"duration processing_time run_time production_time {LONE_UNIT} time total_time step_time time_other",
            required=True,
            timed=True,
        ),
        "machines": Column("The machines that can run it, separated by commas. Empty means all.", f"{MACHINE} group"),
        "family": Column("What decides the changeover, such as a product or a colour.", FAMILY),
        "release": Column(f"It starts no earlier: {_WHEN}.", "release", timed=True),
        "due": Column("Ending later costs. A date without a time of day means the end of that day.", "due", timed=True),
        "deadline": Column("Ending later is forbidden.", "deadline", timed=True),
        "weight": Column("How much the order's lateness counts. Empty means 1.", "weight importance"),
        "size": Column("What it takes of a batch's capacity. Empty means 1.", "size lot_size"),
        "pausable": Column("yes if it may pause over downtime and between shifts. Empty means no.", "pausable"),
        "operation": Column("A name for the step in the plan. Empty gives job.step.", "operation"),
        "quantity": Column("How many pieces, for a time_per_piece or a rate.", "quantity", extra=True),
        "time_per_piece": Column(
            "Instead of a duration: it is multiplied by the quantity.",
            "time_per_piece cycle_time",
            timed=True,
            extra=True,
        ),
        "base_quantity": Column(
            "How many pieces the time_per_piece is for. Empty means 1.", "base_quantity", extra=True
        ),
        "rate": Column(
            "Instead of a duration: pieces in a unit of time, as in Rate (pcs/h).", "rate", False, True, True
        ),
        "setup": Column("A setup that the step always needs. It is added to its time.", "setup", False, True, True),
        "priority": Column("Instead of a weight. Numbers need the setting priority.", "priority", extra=True),
        "min_wait": Column(f"The next step starts no sooner {_AFTER}, as for drying.", "min_wait", False, True, True),
        "max_wait": Column(f"The next step starts no later {_AFTER}. 0 is at once.", "max_wait", False, True, True),
        "alternative_machines": Column("More machines that can run it, in the same time.", "", extra=True),
        "cavities": Column("How many pieces one cycle makes, for a cycle time. Empty means 1.", "", extra=True),
        "efficiency": Column(_EFFICIENCY, "", extra=True),
        "after": Column("What must end before it starts: steps of its order, operations, or orders.", "", extra=True),
        "before": Column("The same for what must wait until it has ended.", "", extra=True),
        "after_order": Column("The orders that must be complete before its order starts.", "", extra=True),
        "parent_order": Column("The assembly that starts only once its order is complete.", "", extra=True),
        "needs": Column(f"What the step holds while it runs: {_NEEDS}.", "", extra=True),
        "one_of": Column("People or tools, separated by commas. The step holds any one of them.", "", extra=True),
        "mode": Column("Rows of one step with different modes are different ways to do it.", "", extra=True),
        "held_until": Column(f"Its machine stays occupied until the {_HELD}, as a tank does.", "", extra=True),
        "same_machine_as": Column("A step of its order, or an operation, whose machine it must use.", "", extra=True),
        "outside": Column("yes if an outside shop does it. That machine is then unlimited.", "", extra=True),
        "takes": Column("What the step takes at its start, as in 60 resin; 2.5 kg pigment.", "", extra=True),
        "gives": Column("What it gives at its end, for other steps to take.", "", extra=True),
        "transfer_batch": Column("The next step may start once so much is done: a quantity, or 20%.", "", extra=True),
        "split_into": Column("The step is split into this many parts, which may run side by side.", "", extra=True),
        "max_part": Column("The step is split into parts of at most this quantity.", "", extra=True),
        "part_of_step": Column("The step of which it is a part, in a lot that is split already.", "", extra=True),
        "late_cost": Column(
            f"What the order costs while it is late, {_PER_TIME}. Instead of a weight.", "", extra=True
        ),
        "early_cost": Column(f"What it costs while it is early, as in a warehouse, {_PER_TIME}.", "", extra=True),
        "rejection_cost": Column(
            "What it costs to decline the order, or to buy it in. Empty means that it must be made.", "", extra=True
        ),
        "cost": Column("What the step costs on this row's machines, besides their cost_per_hour.", "", extra=True),
        "variation": Column(f"For risk, how much its time varies: {_VARIES}. Empty is its machine's.", "", extra=True),
        "status": Column("not begun, started, finished or cancelled. The last two are not planned.", "", extra=True),
        "started": Column(_STARTED, "", extra=True),
        "finished": Column(_FINISHED, "", extra=True),
        "time_left": Column(_TIME_LEFT, "", extra=True),
        "percent_done": Column("How much of it is done.", "", extra=True),
        "quantity_done": Column("How much of the quantity is made.", "", extra=True),
    },
)
MACHINES = Schema(
    "machines",
    {
        "machine": Column("The machine's name.", f"{MACHINE} name id", required=True),
        "available_from": Column(f"It works no earlier: {_WHEN}.", "available_from", timed=True),
        "capacity": Column("The most that the sizes in one batch add up to.", "capacity"),
        "initial_family": Column("The family that it is set up for at the start.", "initial_family"),
        "group": Column(
            "A name by which other tables mean all machines that have it.", "group group_other", extra=True
        ),
        "rate": Column("Pieces in a unit of time, for orders that have only a quantity.", "rate", False, True, True),
        "count": Column("The number of machines alike, named as in Weld 1 and Weld 2. Empty means 1.", "", extra=True),
        "efficiency": Column(_EFFICIENCY, "", extra=True),
        "products": Column("The products or families that it can make. Empty means all.", "", extra=True),
        "batching": Column("parallel for an oven: orders of one family go in and come out together.", "", extra=True),
        "setup_needs": Column(f"What each of its changeovers holds: {_NEEDS}.", "", extra=True),
        "needs": Column("What each step on it holds, besides what the step itself needs.", "", extra=True),
        "held_until": Column(f"Each step keeps it occupied until the {_HELD}.", "", extra=True),
        "unlimited": Column(
            "yes for an outside shop: it takes any number of steps at once, and has no shifts but its own.",
            "",
            extra=True,
        ),
        "setup_pausable": Column("no if its changeovers must fit between two stops. Empty means yes.", "", extra=True),
        "cost_per_hour": Column("What an hour of work on it costs. Changeovers are not charged.", "", extra=True),
        "variation": Column(f"For risk, how much the times on it vary: {_VARIES}.", "", extra=True),
        "time_between_failures": Column(
            "For risk, how long it works between two failures on average (MTBF).", "", timed=True, extra=True
        ),
        "time_to_repair": Column("How long a repair then takes on average (MTTR).", "", timed=True, extra=True),
    },
)
SETUPS = Schema(
    "setups",
    {
        "from": Column(
            "The family before. * is any other, (start) an empty machine, (new batch) a full batch of the same.",
            "from",
            required=True,
        ),
        "to": Column(
            "The family after. * is any other, and (end) is the clean-up after the last order.", "to", required=True
        ),
        "duration": Column(
            "How long the changeover takes. X or forbidden means that the one may not follow the other.",
            f"duration processing_time run_time {LONE_UNIT} time setup total_time",
            required=True,
            timed=True,
        ),
        "machine": Column("The machines that the row is for. Empty means all.", f"{MACHINE} group"),
        "needs": Column("Instead of the machines' setup_needs. All rows of one machine must agree.", "", extra=True),
        "attribute": Column("The column of the orders, such as width, whose values from and to are.", "", extra=True),
        "cost": Column("What the changeover costs, as in cleaning agents or scrap.", "", extra=True),
        "pausable": Column(
            "no if the changeovers of the row's machines must all fit between two stops.", "", extra=True
        ),
    },
)
RESOURCES = Schema(
    "resources",
    {
        "resource": Column(
            "A crew, an operator or a tool. It may have several rows.", "resource operator name id", True
        ),
        "capacity": Column("How many there are: in the row's times, or else always. Empty is 1.", "capacity number"),
        "day": Column("The days of a weekly shift, as in Mon-Fri. Outside its shifts, a resource is absent.", "day"),
        "start": Column(
            "When the shift begins; or without a day, from when the row's capacity takes the place of the usual one.",
            "start shift_start start_date",
            timed=True,
        ),
        "end": Column("When that ends.", "end shift_end end_date", timed=True),
        "date": Column("Instead of a day: the row's capacity holds on this date.", "date", extra=True),
        "skills": Column("What this person can do: machines, or words that needs name.", "", extra=True),
        "pauses": Column(
            "yes if pausable work waits while it is absent. Empty is yes if it has shifts.", "", extra=True
        ),
    },
)
SKILLS = Schema(
    "skills",
    {
        "resource": Column(
            "A person or a tool. Each further column is a skill or a machine.", "operator resource name id"
        ),
        "skills": Column("Instead of a column for each, with an x for those who have it: a list of them.", "skills"),
    },
)
DOWNTIME = Schema(
    "downtime",
    {
        "start": Column(f"When the stop begins: {_WHEN}.", "start start_date stop_start", True, True),
        "end": Column(
            "When it ends. A date without a time of day includes that day. Empty is one day, if the start is a date.",
            "end end_date stop_end",
            True,
            True,
        ),
        "machine": Column("The machines that stop. Empty means all.", f"{MACHINE} group"),
        "date": Column("The day, if start and end are times of day or are left out.", "date day", extra=True),
        "duration": Column("Instead of an end.", f"duration {LONE_UNIT}", timed=True, extra=True),
        "resource": Column("The person or the tool that is away. No machine stops for it.", "", extra=True),
    },
)
SHIFTS = Schema(
    "shifts",
    {
        "day": Column("The days on which the shift begins: Mon, Mon-Fri or Sat, Sun; or a date.", "day", True),
        "start": Column("The time of day at which it begins.", "start shift_start", True),
        "end": Column("When it ends: on the next day, if that is no later.", "end shift_end", True),
        "machine": Column("Machines with shifts of their own. Empty is for all the others.", f"{MACHINE} group"),
        "date": Column(
            "A date's rows take the place of its weekly shifts. Without times, it is closed.", "date start_date"
        ),
        "last_date": Column("The row holds from its date to this one.", "end_date", extra=True),
        "open": Column("no closes the row's days.", "open", extra=True),
        "break_start": Column("When a break in the shift begins.", "", extra=True),
        "break_end": Column("When that ends.", "", extra=True),
        "break": Column("Its length, instead of its end; or both, as in 10:00-10:30.", "", timed=True, extra=True),
    },
)
BREAKS = Schema(
    "breaks",
    {
        "start": Column("The time of day at which work stops.", "start break_start", True),
        "end": Column("When it goes on.", "end break_end", True),
        "day": Column("The weekdays that have the break. Empty means all.", "day"),
        "machine": Column("The machines that stop. Empty means all.", f"{MACHINE} group"),
        "duration": Column("Instead of an end.", f"duration {LONE_UNIT}", timed=True, extra=True),
    },
)
PRECEDENCE = Schema(
    "precedence",
    {
        "predecessor": Column("The operation or the order that ends first.", "after after_order link_from", True),
        "successor": Column("The one that starts afterwards.", f"before parent_order link_to operation {JOB}", True),
        "min_wait": Column("The least time between the two.", "min_wait", timed=True),
        "max_wait": Column("The longest. 0 is at once.", "max_wait", timed=True),
        "transfer_batch": Column("The share of the lot that moves on at once, as in 20%.", "", extra=True),
    },
)
_UNIT = Column("That of the row's quantities, such as kg. It may also stand in each cell.", "unit")
MATERIALS = Schema(
    "materials",
    {
        "material": Column("Its name. Several rows add up.", "material component product family_other name", True),
        "stock": Column("How much is on hand. Without any stock or delivery, it is bought as needed.", "stock"),
        "quantity": Column("How much is delivered; or without a date, how much is on hand.", "quantity amount"),
        "arrives": Column(f"When the delivery can be used: {_WHEN}.", "", timed=True, extra=True),
        "unit": _UNIT,
        "counted": Column("When the stock was counted. Empty means now.", "", timed=True, extra=True),
        "unlimited": Column("yes if more is bought as needed, so that it holds nothing up.", "", extra=True),
    },
)
BOM = Schema(
    "bom",
    {
        "product": Column("What is made, as the orders call it.", "assembly product family_other", True),
        "component": Column("What goes into it: a material, or another product.", "component", True),
        "quantity": Column("How much of it goes into one.", "quantity_per quantity amount", True),
        "unit": _UNIT,
        "step": Column("The step that takes it: its number, name or machine. Empty is the first.", "step operation"),
        "base_quantity": Column("How many of the product the quantity is for. Empty means 1.", "", extra=True),
    },
)
PLAN = Schema(
    "plan",
    {
        "operation": Column("The step, by its name in the problem.", "operation job", required=True),
        "machine": Column("Change it to move the step to another machine.", MACHINE, required=True),
        "batch": Column("Neighbouring steps with one number and one family share a batch. It may be empty.", "batch"),
        "setup_start": Column("When the changeover begins. Empty means as soon as it can.", "setup_start", timed=True),
        "start": Column("The starts decide the order on a machine.", "start", required=True, timed=True),
        "end": Column("Empty means the start plus the duration.", "end", timed=True),
        "family": Column(
            "It tells what the machine is set up for once the order has left the list.", "family", extra=True
        ),
        "mode": Column("Which way to do it, counted from 1. Empty means the first that fits.", "mode", extra=True),
        "with": Column("The people and tools that it holds. Change a name to choose another.", "with", extra=True),
        "setup_with": Column("The same for its changeover.", "setup_with", extra=True),
        "pinned": Column("yes keeps the step's machine and start in a replan.", "pinned", extra=True),
        "status": Column("For a replan: not begun, started or finished. Empty means as planned.", "status", extra=True),
        "started": Column(_STARTED, "started", timed=True, extra=True),
        "finished": Column(_FINISHED, "finished finished_other", timed=True, extra=True),
        "time_left": Column(_TIME_LEFT, "time_left", timed=True, extra=True),
        "past": Column(
            "What the last replan took as fact. Correct it in the columns for progress.", "past", extra=True
        ),
        "whole_work": Column(
            "The working time of a running step, as the last replan knew it.", "work", timed=True, extra=True
        ),
        "operation_key": Column("The operation's name, where a spreadsheet cannot change it.", "key", extra=True),
    },
)
TABLES = {
    own.name: own
    for own in (JOBS, MACHINES, SETUPS, DOWNTIME, SHIFTS, BREAKS, RESOURCES, SKILLS, PRECEDENCE, MATERIALS, BOM)
}
WORK_TABLES = ("jobs", "operations", "products")
"""They all have the columns of the jobs, and are joined."""
OF_JOB = ("due", "deadline", "weight", "priority")
OF_STEP = ("step", "operation", "setup", "base_quantity", "duration", "time_per_piece", "rate")
OF_PRODUCT = ("family", "machines", "setup")
"""What counts only in the orders, only in their operations, and in a table of products."""
IT_IS = {
    "ignore": "nothing that the plan must keep",
    "job": "the order",
    "step": "the order of the steps",
    "duration": "the time of the whole step",
    "time_per_piece": "the time for one piece",
    "machines": "the machine",
    "machine": "the machine",
    "alternative_machines": "another machine that can do the work",
    "family": "what decides the changeover",
    "release": "the earliest start",
    "due": "the due date",
    "deadline": "a date that must be kept",
    "weight": "how much lateness counts",
    "priority": "how urgent the order is",
    "quantity": "the number of pieces",
    "base_quantity": "the number of pieces that the time is for",
    "setup": "a setup that the step always needs",
    "min_wait": "the least wait after the step",
    "max_wait": "the longest wait after the step",
    "pausable": "whether the work may pause",
    "needs": "the people or tools that the work needs",
    "one_of": "people or tools of which any one will do",
    "takes": "the materials that the step takes",
    "transfer_batch": "the quantity after which the next step may start",
    "split_into": "the number of parts into which the step is split",
    "max_part": "the largest part into which the step is split",
    "stock": "how much is on hand",
    "arrives": "when the delivery can be used",
    "outside": "whether an outside shop does the work",
    "unlimited": "whether the machine takes any number of steps at once",
    "skills": "what the person can do",
    "after": "what must end first",
    "parent_order": "the assembly that waits for it",
    "status": "the status",
    "finished": "when, or whether, it was finished",
    "cavities": "the pieces of one cycle",
    "efficiency": "the efficiency",
    "variation": "how much the durations vary",
    "time_between_failures": "the mean time between failures",
    "time_to_repair": "the mean time to repair",
    "count": "the number of such machines",
    "capacity": "the most that one batch holds",
    "products": "what the machine can make",
    "available_from": "when the machine is free",
    "initial_family": "what the machine is set up for",
    "resource": "the person or tool",
}
"""What an answer says that a column is."""
