class ImportRefused(Exception):
    """The import stored nothing. The message tells the user the cause and the remedy."""

    def __init__(self, message: str, *, option: str = "", header: list[str] | None = None) -> None:
        super().__init__(message)
        self.option = option  # "date_order", "mapping" or "timezone", if that would settle it
        self.header = header or []  # the columns to choose from, for "mapping"


class NotData(ImportRefused):
    """A file holds no data that can be imported. In a folder or archive it is passed over."""


class ImportCancelled(ImportRefused):
    def __init__(self) -> None:
        super().__init__("The import was cancelled. Nothing was stored.")


class FeedError(ImportRefused):
    """A GBFS feed or a source's file could not be fetched or understood."""

    status: int | None = None  # of the server's HTTP answer
    body = b""  # of an answer with the status 400, which may say what was wrong


class FeedUnavailable(FeedError):
    """The feed's server is busy or down, so its address is not at fault."""

    def __init__(self, message: str, pause: float = 0) -> None:
        super().__init__(message)
        self.pause = pause  # the seconds for which it wants no request


class RouterError(Exception):
    """A road router could not be used. The message is for the user."""
