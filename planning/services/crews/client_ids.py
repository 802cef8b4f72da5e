"""The ids that senders give their reports and messages, so that one sent twice counts once."""

import hashlib

LONGEST_ID = 100


def second_id(client_id: str, *content: object) -> str:
    """The id to store something under when its own is taken. Sent again, it gets the same one."""
    suffix = "~" + hashlib.sha256(repr((client_id, content)).encode()).hexdigest()[:12]
    return client_id[: LONGEST_ID - len(suffix)] + suffix
