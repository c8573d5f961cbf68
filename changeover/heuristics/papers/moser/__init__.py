"""The annealers of Moser (2019), chapter 4."""
