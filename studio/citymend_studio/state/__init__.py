"""The open project, the selection, playback and undo. Nothing here needs a window."""
