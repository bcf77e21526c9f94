"""The processes behind `batch.workers`: both ends of the pipe, and the guardian."""
