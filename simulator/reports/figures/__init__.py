"""The figures of the reports and the dashboard."""
