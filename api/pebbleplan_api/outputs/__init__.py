"""The files that results are written as, by the commands, the service and the client."""
