"""Columns and tables that are not read. Where one could change the plan, what it means is a question."""
