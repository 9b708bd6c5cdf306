"""The stages in which a round is cleared. Today the day-ahead market is the only one."""
