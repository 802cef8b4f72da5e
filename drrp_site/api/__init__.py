"""The part of the API that needs `ingest`. The rest is in `planning.api`."""
