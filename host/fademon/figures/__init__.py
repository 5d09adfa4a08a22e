"""Every figure and table, defined once for the dashboard and the report. Nothing is computed."""
