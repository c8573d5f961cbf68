"""Any precedence graph, with every other rule: a schedule is one list of all operations, each with its machine."""
