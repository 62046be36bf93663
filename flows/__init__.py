"""The Prefect flows: ingest, estimate and refresh."""
