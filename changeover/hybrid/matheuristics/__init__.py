"""`lns` and `fix-and-optimize`: a schedule is improved one exactly solved part at a time."""
