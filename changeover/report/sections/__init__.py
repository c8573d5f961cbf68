"""What is said about a schedule, as words and rows. Pages, workbooks and the terminal share them."""
