"""The long-running processes: web server, worker and scheduler, alone or together."""
