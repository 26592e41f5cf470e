"""The two ways to reach a queue: through its database and broker, or over HTTP."""
