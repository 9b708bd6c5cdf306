"""What shiftbid needs from the operating system: safe writes, locks, signals and memory."""
