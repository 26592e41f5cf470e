"""What users ask for, as the entries of a batch: the same for commands, client and service."""
