"""Materials in tables: their supply, bills of material, and what steps take and give."""
