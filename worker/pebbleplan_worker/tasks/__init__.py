"""The three kinds of task, as plain functions that know nothing of Celery."""
