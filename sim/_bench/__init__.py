"""The virtual reference stand: its parameters, signals and faults."""
