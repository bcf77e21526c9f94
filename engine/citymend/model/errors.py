"""The one exception that is meant for users."""


class CitymendError(Exception):
    """A job cannot be done. The message names the file and the cause, and is shown as it is."""
