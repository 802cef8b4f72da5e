"""A pass proves that a phone was shown a truck's page, and lets it send that truck's reports.

A driver may be moved to another truck, or hand the phone on, while reports still wait for signal.
"""

import datetime as dt

from django.core import signing

from stations.models import Carrier

VALID_FOR = dt.timedelta(days=7)
_SALT = "truck pass"


def pass_for(carrier: Carrier) -> str:
    return signing.dumps(carrier.pk, salt=_SALT)


def is_pass_for(carrier_id: int, shown: str) -> bool:
    try:
        return bool(signing.loads(shown, salt=_SALT, max_age=VALID_FOR) == carrier_id)
    except signing.BadSignature:
        return False
