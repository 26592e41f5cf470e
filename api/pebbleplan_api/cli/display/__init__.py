"""What the commands show: tables, reports, progress and notices."""
