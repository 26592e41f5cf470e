"""Jobs, tasks and plans in SQL. The database is the truth; a message only says where to look."""
