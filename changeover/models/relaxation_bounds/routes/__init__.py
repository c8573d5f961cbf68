"""A bound on the measures that add up over jobs under precedence: each job takes its cheapest way through the plant.

Machine time gets a price in each period, as in `time_indexed`, but precedence holds. Each operation keeps one of its
successors, so that the cheapest ends of all follow from one dynamic program over trees. What the jobs pay, less the
price of all machine time, is a bound at any prices that are not negative.

An operation's end is known only to a cell of time, and it pays the least that it could anywhere in that cell, for its
whole length. Cells are counted from the end of the chain before it, so a chain loses nothing by them.
"""
