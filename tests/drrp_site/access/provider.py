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
        self.issuer = f"http://127.0.0.1:{self.server_port}"
        self.published_key = self.signing_key = new_key()
        self.claims, self.userinfo, self.requests = {}, {}, {}

    def discovery(self):
        names = ("authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri")
        addresses = {name: f"{self.issuer}/{name}" for name in names}
        algorithms = {"id_token_signing_alg_values_supported": ["ES256"]}
        return {"issuer": self.issuer} | addresses | algorithms

    def tokens(self, form, authorization):
        """None unless the client, the code and its verifier are right. A code works once."""
        asked = self.requests.pop(form["code"], {})
        digest = hashlib.sha256(form["code_verifier"].encode()).digest()
        challenge = base64.urlsafe_b64encode(digest).rstrip(b"=").decode()
        client = f"Basic {base64.b64encode(f'{CLIENT}:{SECRET}'.encode()).decode()}"
        if (authorization, challenge) != (client, asked.get("code_challenge")):
            return None
        now = int(time.time())
        claims = {"iss": self.issuer, "aud": CLIENT, "iat": now, "exp": now + 60}
        claims |= {"nonce": asked["nonce"]} | self.claims
        id_token = jwt.encode({"alg": "ES256", "kid": "1"}, claims, self.signing_key)
        return {"access_token": "access", "token_type": "Bearer", "id_token": id_token}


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
            "/.well-known/openid-configuration": provider.discovery(),
            "/jwks_uri": {"keys": [provider.published_key.as_dict(private=False)]},
            "/userinfo_endpoint": provider.userinfo,
        }
        return self._answer(200, documents[address.path])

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
def running_provider():
    with Provider() as provider:
        threading.Thread(target=provider.serve_forever, args=[0.01], daemon=True).start()
        yield provider
        provider.shutdown()
