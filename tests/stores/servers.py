"""An S3 server and a web server, each on a free loopback port."""

import functools
import http.server
import os
import re
import socket
import subprocess
import sys
import threading
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

import pytest


def s3_environment(endpoint):
    """Every setting is explicit, so that no client looks anywhere but at our own server."""
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ENDPOINT_URL_S3": endpoint,
        "AWS_REGION": "us-east-1",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


@dataclass
class Bucket:
    name: str
    client: object

    @property
    def url(self):
        return f"s3://{self.name}"

    def put(self, key, data):
        self.client.put_object(Bucket=self.name, Key=key, Body=data)
        return f"{self.url}/{key}"

    def put_folder(self, key, folder):
        for path in filter(Path.is_file, folder.rglob("*")):
            self.put(f"{key}/{path.relative_to(folder).as_posix()}", path.read_bytes())
        return f"{self.url}/{key}"

    def keys(self):
        return [
            one["Key"] for one in self.client.list_objects(Bucket=self.name).get("Contents", ())
        ]


@pytest.fixture(scope="session")
def s3_server():
    """The endpoint and a client of moto's server, which runs in a process of its own."""
    import boto3

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    endpoint = f"http://127.0.0.1:{port}"
    server = subprocess.Popen(
        [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)],
        env=os.environ | s3_environment(endpoint),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        for _ in range(3000):
            with socket.socket() as probe:
                if server.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        keys = {"aws_access_key_id": "dummy", "aws_secret_access_key": "dummy-secret"}
        yield endpoint, boto3.client("s3", "us-east-1", endpoint_url=endpoint, **keys)
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def bucket(s3_server, monkeypatch):
    endpoint, client = s3_server
    for name, value in s3_environment(endpoint).items():
        monkeypatch.setenv(name, value)
    name = f"test-{uuid.uuid4().hex[:12]}"
    client.create_bucket(Bucket=name)
    return Bucket(name, client)


class Site(http.server.ThreadingHTTPServer):
    """Serves a folder. Tests set the attributes to make it misbehave."""

    ranges = True
    status = None  # Answer every request with this.
    cut_after = None  # Drop the connection after this many bytes of a body.
    authorization = None
    sent = 0
    answers = MappingProxyType({})  # From a path to the status, headers and body to answer with.

    @property
    def url(self):
        return f"http://127.0.0.1:{self.server_port}"

    def handle_error(self, request, address):
        """A client may hang up."""


class _Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        site, path = self.server, Path(self.translate_path(self.path))
        if site.status or self.headers["Authorization"] != site.authorization:
            return self.send_error(site.status or 401)
        if answer := site.answers.get(self.path.partition("?")[0]):
            self.send_response(answer[0])
            for name, value in answer[1].items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(answer[2])
        if not path.is_file():
            return super().do_GET()
        data = whole = path.read_bytes()
        asked = site.ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if asked and int(asked[1]) >= len(whole):
            return self.send_error(416)
        self.send_response(206 if asked else 200)
        if asked:
            start, data = int(asked[1]), whole[int(asked[1]) : int(asked[2]) + 1]
            self.send_header("Content-Range", f"bytes {start}-{start + len(data) - 1}/{len(whole)}")
        self.send_header("Content-Type", self.guess_type(path))
        self.send_header("ETag", f'"{hash(whole)}"')
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        site.sent += len(data)
        self.wfile.write(data[: site.cut_after])

    def do_PUT(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        Path(self.translate_path(self.path)).write_bytes(body)
        self.send_response(201)
        self.end_headers()

    def log_message(self, *arguments):
        """Quiet."""


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "site").mkdir()
    server = Site(("127.0.0.1", 0), functools.partial(_Handler, directory=tmp_path / "site"))
    server.folder = tmp_path / "site"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()
