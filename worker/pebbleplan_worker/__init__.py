"""The queue: publishing tasks, the workers that do them, recovery, and the embedded stack."""
