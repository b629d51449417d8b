"""What goes wrong."""


class Error(Exception):
    """Why there is no result. `code` is the kind of failure as the command's JSON names it, such as `too_short`."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class AnalysisWarning(UserWarning):
    """Something that a reader of a result should know."""
