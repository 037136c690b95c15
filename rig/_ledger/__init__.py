"""The ledger: every cycle that the specimen has felt, set against the target."""
