"""The methods of five papers, kept faithful. Each package is named after its first author."""
