"""Charts: still ones by matplotlib, and the data of the interactive Gantt chart."""
