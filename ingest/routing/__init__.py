"""Fetch drives and their streets from an OSRM server, into the models of `stations`."""
