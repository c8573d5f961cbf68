"""Ways to build a problem from what people have: names, dates, attributes, bills of material and routes."""
