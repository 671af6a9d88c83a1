"""S3 objects with two slashes in a row in their key, which PyArrow lists but will not open."""

import contextlib
from collections.abc import Iterator
from typing import Any

from unsketch.errors import MissingExtraError
from unsketch.tables.stores import clouds


class Objects:
    """Paths are ``bucket/key``, and a failure is an `OSError`, as in PyArrow's file systems."""

    def __init__(self, bucket: str) -> None:
        try:
            from botocore.session import get_session
        except ImportError as error:
            raise MissingExtraError("botocore", "s3") from error
        self._client = get_session().create_client(
            "s3", clouds.s3_region(bucket), endpoint_url=clouds.s3_settings()[0]
        )

    def look_at(self, path: str) -> tuple[int, str] | None:
        """Return an object's size and its version, or None if there is none."""
        with contextlib.suppress(FileNotFoundError), _as_os_error():
            found = self._client.head_object(**_address(path))
            return found["ContentLength"], found.get("ETag")
        return None

    def fetch(self, path: str, start: int, count: int) -> bytes:
        with _as_os_error():
            span = f"bytes={start}-{start + count - 1}"
            return bytes(self._client.get_object(**_address(path), Range=span)["Body"].read())


def _address(path: str) -> dict[str, Any]:
    bucket, _, key = path.partition("/")
    return {"Bucket": bucket, "Key": key}


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    from botocore import exceptions as errors

    try:
        yield
    except errors.ClientError as error:
        status = error.response["ResponseMetadata"]["HTTPStatusCode"]
        raise (FileNotFoundError if status == 404 else OSError)(f"status {status}") from None
    except errors.BotoCoreError as error:
        raise OSError(str(error)) from None
