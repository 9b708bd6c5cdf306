"""Dealings with the machine: files, locks, interrupts, memory and its failures."""
