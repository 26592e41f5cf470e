"""Redis and Celery: where the broker is, its messages, and replacing those that are lost."""
