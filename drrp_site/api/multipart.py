"""Reads posted files, and refuses a request that is too large or was cut short."""

from collections.abc import Mapping
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import TooManyFilesSent
from django.http.multipartparser import MultiPartParser, MultiPartParserError
from rest_framework import exceptions, parsers, status

from ingest.readers import limits
from planning.api.errors import Unavailable
from stations.disk import NEARLY_FULL_BYTES, free_bytes


class TooLarge(exceptions.APIException):
    status_code = status.HTTP_413_REQUEST_ENTITY_TOO_LARGE
    default_code = "too_large"


class FilesParser(parsers.MultiPartParser):
    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        assert parser_context is not None
        request = parser_context["request"]
        size = int(request.META["CONTENT_LENGTH"])
        if size > limits.FILE_BYTES:
            raise TooLarge(
                f"The request is larger than the limit of {limits.in_words(limits.FILE_BYTES)}. "
                "Compress the files, or send them in parts."
            )
        if size > free_bytes() - NEARLY_FULL_BYTES:
            raise Unavailable("The server's disk has no room for these files. Send them later.")
        counted: Any = _Counted(stream)
        try:
            data, files = _Parts(request.META, counted, request.upload_handlers).parse()
        except MultiPartParserError as error:
            raise exceptions.ParseError(f"The request is not valid multipart: {error}") from None
        except TooManyFilesSent:
            most = settings.DATA_UPLOAD_MAX_NUMBER_FILES
            raise TooLarge(f"Put more than {most} files into a zip.") from None
        # Django gives what it has got, which may lack a file, or the `dry_run` that came after it.
        if counted.size < size:
            raise exceptions.ParseError("The request was cut short. Send it again.")
        return parsers.DataAndFiles(data, files)


class _Parts(MultiPartParser):
    def sanitize_file_name(self, file_name: str) -> str:
        # Django passes over a file of whose name nothing is left, such as `..`.
        return super().sanitize_file_name(file_name) or "file"


class _Counted:
    def __init__(self, stream: IO[bytes]) -> None:
        self.stream, self.size = stream, 0

    def read(self, size: int = -1) -> bytes:
        data = self.stream.read(size)
        self.size += len(data)
        return data
