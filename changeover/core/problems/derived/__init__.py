"""Problems that are made from another one: with longer calendars, fewer rules, or less work."""
