"""Where a study's runs take place: in child processes, here or on a cluster."""
