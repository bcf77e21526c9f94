"""The processes behind `runs.workers`: both ends of the pipe, and the watchdog."""
