"""Downloads, against a server on loopback that misbehaves to order. NOAA's own addresses are never called."""

import contextlib
import io
import re
import shutil
import ssl
import subprocess
import threading
import time
import zipfile
from concurrent.futures import CancelledError
from datetime import date
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import zstandard

import ogvais
from ogvais._ais.sources import download, noaa
from ogvais._core.errors import InputError
from ogvais._core.vocabulary import day_number
from support.scanning import HEADER, lines, scan_one

DAY = "noaa:2020-06-01"
ZST, ZIP = "/ais-2020-06-01.csv.zst", "/AIS_2020_06_01.zip"
TEXT = (HEADER + lines(300)).encode()


def packed(path):
    if path.endswith(".zst"):
        return zstandard.compress(TEXT)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("AIS_2020_06_01.csv", TEXT)
    return buffer.getvalue()


def first_byte(asked):
    return int(re.fullmatch(r"bytes=(\d+)-\d+", asked)[1])  # a range with no end fails the test


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, asked = self.server, self.headers.get("Range")
        server.requests.append((self.path, asked))
        if self.path not in server.files:
            return self.send_error(404)
        fault = server.faults.pop(0) if server.faults else None
        if isinstance(fault, int):
            return self.send_error(fault)
        if isinstance(fault, tuple):
            self.send_response(fault[0])
            self.send_header("Retry-After", fault[1])
            return self.end_headers()
        if fault == "hang up":
            return None
        if fault == "replace":
            server.files[self.path] = TEXT.replace(b"ALPHA", b"BETA")
        data = server.files[self.path]
        tag = f'"{len(data)}"'
        resumes = asked and fault != "no ranges" and self.headers.get("If-Range") == tag
        start = first_byte(asked) + (fault == "wrong range") if resumes else 0
        self.send_response(206 if resumes else 200)
        if resumes:
            self.send_header("Content-Range", f"bytes {start}-{len(data) - 1}/{len(data)}")
        if fault != "drop, with no length":
            self.send_header("Content-Length", str(len(data) - start))
        self.send_header("ETag", tag)
        self.end_headers()
        if fault == "trickle":
            with contextlib.suppress(OSError):
                while not server.closing.wait(0.01):
                    self.wfile.write(b"x")
            return None
        self.wfile.write(
            data[start : start + 100] if str(fault).startswith(("drop", "stall")) else data[start:]
        )
        return fault == "stall" and server.closing.wait(10)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.requests, server.closing = {}, [], [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(noaa, "RELEASES", [(f"{server.url}/noaa", *rest) for _, *rest in noaa.RELEASES])
        monkeypatch.setattr(download, "WAITS_S", (0.001, 0.002))
        monkeypatch.setattr(download, "_silent_servers", set())
        monkeypatch.setattr(download, "_busy_until", {})
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.mark.parametrize(
    "path",
    [
        ZST,
        ZIP,
        f"/csv2020{ZST}",
        f"/2020{ZIP}",
        f"/ais/csv2/csv2020{ZST}",
        f"/htdata/CMSP/AISDataHandler/2020{ZIP}",
    ],
)
def test_a_day_is_found_in_any_layout_of_mirror_and_fetched_once(server, tmp_path, path):
    server.files[path] = packed(path)
    extract = scan_one(DAY, tmp_path, mirror=server.url)
    assert (extract.source, extract.rows_read) == (DAY, 300)
    assert list(tmp_path.iterdir()) == [extract.path]
    assert not any(asked.startswith("/noaa") for asked, _ in server.requests)
    server.requests.clear()
    assert scan_one(DAY, tmp_path, mirror=server.url).reused
    assert server.requests == []


def test_a_damaged_copy_of_no_stated_length_is_fetched_again_but_not_for_ever(server, tmp_path):
    server.files[ZST], server.faults = packed(ZST), ["drop, with no length"] * 5
    with pytest.raises(InputError, match="cut short"):
        scan_one(server.url + ZST, tmp_path)
    assert len(server.requests) == 3
    assert scan_one(server.url + ZST, tmp_path).rows_read == 300


@pytest.mark.parametrize("trouble", ["absent", "failing", "damaged"])
def test_falls_back_to_the_second_address(server, tmp_path, trouble):
    server.files[f"/noaa/htdata/CMSP/AISDataHandler/2020{ZIP}"] = packed(ZIP)
    if trouble != "absent":
        server.files[f"/noaa/ais/csv2/csv2020{ZST}"] = packed(ZST)[:-20]
        server.faults = [503] if trouble == "failing" else []
    assert scan_one(DAY, tmp_path).rows_read == 300
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    ("faults", "starts"),
    [
        (["drop"] * 5, [0, 100, 200, 300, 400, 500]),  # more than the retries, but each gets further
        (["stall"], [0, 100]),
        ([503, "hang up"], [0, 0, 0]),
        (["drop", 429], [0, 100, 100]),
        (["drop", "no ranges"], [0, 100]),
        (["drop", "wrong range"], [0, 100, 0]),
        (["drop", 416], [0, 100, 0]),
        (["drop", "replace"], [0, 100]),
    ],
)
def test_resumes_through_faults(server, tmp_path, monkeypatch, faults, starts):
    if "stall" in faults:
        monkeypatch.setattr(download, "STALL_S", 0.5)
    server.files["/a%20day.csv"], server.faults = TEXT, list(faults)
    extract = scan_one(f"{server.url}/a day.csv", tmp_path)
    assert (extract.source, extract.rows_read, extract.dropped) == ("a day.csv", 300, {})
    assert [first_byte(asked) if asked else 0 for _, asked in server.requests] == starts


def test_a_day_that_is_nowhere_is_named_without_retrying(server, tmp_path):
    with pytest.raises(InputError, match=f"{DAY} could not be downloaded .*HTTP 404"):
        scan_one(DAY, tmp_path, mirror=server.url)
    assert len(server.requests) == len(set(server.requests))
    assert list(tmp_path.iterdir()) == []


def test_a_damaged_copy_is_reported_as_that(server, tmp_path):
    server.files[ZIP] = packed(ZIP)[:-30]
    with pytest.raises(InputError, match=f"{DAY} is damaged"):
        scan_one(DAY, tmp_path, mirror=server.url)


def test_a_silent_server_is_waited_for_only_once(server, tmp_path):
    server.files[ZST], server.faults = packed(ZST), ["hang up"] * 4
    for requests in (3, 4):
        with pytest.raises(InputError, match="run the same command again"):
            scan_one(server.url + ZST, tmp_path)
        assert len(server.requests) == requests
    assert scan_one(server.url + ZST, tmp_path).rows_read == 300


def test_a_stop_ends_the_wait_between_retries(server, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "WAITS_S", (600.0,))
    server.files[ZST], server.faults = packed(ZST), [503]
    with pytest.raises(CancelledError):
        scan_one(server.url + ZST, tmp_path, stop=lambda: bool(server.requests))


def test_a_stop_does_not_wait_for_a_silent_server(server, tmp_path):
    server.files[ZST], server.faults = packed(ZST), ["stall"]
    with pytest.raises(CancelledError):
        scan_one(server.url + ZST, tmp_path, stop=lambda: bool(server.requests))
    assert len(server.requests) == 1


@pytest.mark.parametrize("in_domain", [True, False])
def test_a_mirror_that_serves_the_wrong_day_is_not_believed(server, tmp_path, in_domain):
    text = TEXT if in_domain else re.sub(rb",-1\d\d\.", b",-70.", TEXT)
    server.files[ZST] = zstandard.compress(text.replace(b"2020-06-01", b"2020-06-02"))
    with pytest.raises(InputError, match="wrong day, with pings of 2020-06-02"):
        scan_one(DAY, tmp_path, mirror=server.url)
    assert list(tmp_path.iterdir()) == []
    server.files[f"/2020{ZST}"] = zstandard.compress(text)
    assert list(scan_one(DAY, tmp_path, mirror=server.url).days) == [day_number(date(2020, 6, 1))] * in_domain


def test_from_2025_the_second_address_holds_zstd_too():
    folder = "https://coast.noaa.gov/htdata/CMSP/AISDataHandler"
    assert noaa.addresses(date(2024, 12, 31), None)[1:] == (f"{folder}/2024/AIS_2024_12_31.zip",)
    assert noaa.addresses(date(2025, 1, 1), None)[1:] == (f"{folder}/2025/ais-2025-01-01.csv.zst",)


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_kept_to_for_every_address_of_the_server(server, tmp_path, monkeypatch, as_date):
    def sleep(seconds, _poll):
        waits.append((seconds, len(server.requests)))
        download._busy_until.clear()

    waits, header = [], formatdate(time.time() + 120, usegmt=True) if as_date else "120"
    monkeypatch.setattr(download, "_sleep", sleep)
    server.files[ZST], server.faults = packed(ZST), [(429, header)]
    assert scan_one(DAY, tmp_path, mirror=server.url).rows_read == 300
    assert waits == [(pytest.approx(120, abs=30), 1)]


def test_a_wait_of_hours_is_reported_instead(server, tmp_path):
    server.files[ZST], server.faults = packed(ZST), [(503, "7200")]
    with pytest.raises(InputError, match=r"left for 120 minutes.*same command again"):
        scan_one(server.url + ZST, tmp_path)


def test_a_trickle_is_given_up(server, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "TRICKLE_S", 0.1)
    server.files["/day.csv"], server.faults = TEXT, ["trickle"]
    with pytest.raises(InputError, match="too slow"):
        scan_one(f"{server.url}/day.csv", tmp_path)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_named(tmp_path, monkeypatch):
    pem = tmp_path / "self.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1"
    subprocess.run([*make.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as secure:
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        threading.Thread(target=secure.handle_request).start()
        with pytest.raises(InputError, match=r"certificate is not trusted.*SSL_CERT_FILE"):
            scan_one(f"https://127.0.0.1:{secure.server_port}/day.csv", tmp_path / "cache")


@pytest.mark.slow
def test_days_not_yet_published_are_left_out_but_a_hole_is_a_failure(server, tmp_path, monkeypatch):
    monkeypatch.setattr(noaa, "today", lambda: day_number(date(2020, 9, 1)))
    server.files[ZST] = packed(ZST)
    with pytest.warns(ogvais.InventoryWarning, match=r"Not published yet.*06-02 to noaa:2020-06-03"):
        assert not ogvais.run("noaa:2020-06-01..2020-06-03", mirror=server.url).record["failed_inputs"]
    with pytest.raises(InputError, match=r"^Not published yet"):
        ogvais.run("noaa:2020-07", mirror=server.url)
    with pytest.raises(InputError, match="noaa:2020-05-31 could not be downloaded"):
        ogvais.run("noaa:2020-05-31..2020-06-01", mirror=server.url)
