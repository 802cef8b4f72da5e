"""An OpenID Connect provider on loopback. It logs in whoever `claims` describes, without asking."""

import base64
import hashlib
import json
import secrets
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import ECKey

CLIENT, SECRET = "drrp", "the-clients-secret"


class Provider(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer = self.root = f"http://127.0.0.1:{self.server_port}"
        self.published_key = self.signing_key = new_key()
        self.claims, self.userinfo, self.requests = {}, {}, {}
        self.client, self.userinfo_status = CLIENT, 200

    def discovery(self):
        names = ("authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri")
        addresses = {name: f"{self.root}/{name}" for name in names}
        algorithms = {"id_token_signing_alg_values_supported": ["ES256"]}
        return {"issuer": self.issuer} | addresses | algorithms

    def tokens(self, form, authorization):
        """The tokens for a code, once; None if the client, code or verifier is wrong."""
        asked = self.requests.pop(form["code"], {})
        digest = hashlib.sha256(form["code_verifier"].encode()).digest()
        challenge = base64.urlsafe_b64encode(digest).rstrip(b"=").decode()
        client = f"Basic {base64.b64encode(f'{self.client}:{SECRET}'.encode()).decode()}"
        if (authorization, challenge) != (client, asked.get("code_challenge")):
            return None
        now = int(time.time())
        claims = {"iss": self.issuer, "aud": self.client, "iat": now, "exp": now + 60}
        claims |= {"nonce": asked["nonce"]} | self.claims_for(asked["scope"].split())
        id_token = jwt.encode({"alg": "ES256", "kid": "1"}, claims, self.signing_key)
        return {"access_token": "access", "token_type": "Bearer", "id_token": id_token}

    def claims_for(self, scopes):
        return self.claims


class Okta(Provider):
    """Okta's ID token has the address, and only userinfo says whether that is verified."""

    def sign_in(self, subject, email, *, verified):
        self.claims = {"sub": subject, "email": email}
        self.userinfo = self.claims | {"email_verified": verified}


class Entra(Provider):
    """Entra's `sub` differs by app. `oid` needs the scope `profile`, and `xms_edov` opting in."""

    TENANT = "0a1b2c3d-0000-4000-8000-00000000cafe"

    def __init__(self):
        super().__init__()
        self.issuer = f"{self.root}/{self.TENANT}/v2.0"

    def sign_in(self, oid, email, **optional_claims):
        subject = hashlib.sha256(f"{self.client} {oid}".encode()).hexdigest()[:43]
        self.userinfo = {"sub": subject, "email": email}
        self.claims = self.userinfo | {"tid": self.TENANT, "oid": oid} | optional_claims

    def claims_for(self, scopes):
        return {k: v for k, v in self.claims.items() if k != "oid" or "profile" in scopes}


def new_key():
    return ECKey.generate_key("P-256", {"kid": "1"})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, provider = urlsplit(self.path), self.server
        if address.path == "/authorization_endpoint":
            asked, code = dict(parse_qsl(address.query)), secrets.token_hex()
            provider.requests[code] = asked
            back = f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
            return self._answer(302, {}, Location=back)
        documents = {
            "openid-configuration": (200, provider.discovery()),
            "jwks_uri": (200, {"keys": [provider.published_key.as_dict(private=False)]}),
            "userinfo_endpoint": (provider.userinfo_status, provider.userinfo),
        }
        return self._answer(*documents[address.path.rpartition("/")[2]])

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        tokens = self.server.tokens(form, self.headers["Authorization"])
        self._answer(200 if tokens else 400, tokens or {"error": "invalid_grant"})

    def _answer(self, status, document, **headers):
        self.send_response(status)
        for name, value in (headers | {"Content-Type": "application/json"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *_):
        pass


@contextmanager
def running_provider(kind=Provider):
    with kind() as provider:
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        yield provider
        provider.shutdown()
