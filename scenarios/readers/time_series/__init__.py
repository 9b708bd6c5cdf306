"""A column of a table as a time series: its dates, its time zone and its periods."""
