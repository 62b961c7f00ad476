"""The dashboard and the report. Both are rendered here, from the same templates and figures."""
