"""What everything else speaks of: instances, plans, stats, ids and limits."""
