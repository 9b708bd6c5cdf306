"""Every figure of the reports and the dashboard."""
