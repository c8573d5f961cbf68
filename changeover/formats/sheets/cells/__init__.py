"""From files to grids of cells, and from a cell to a name, a number or a time."""
