import collections
import concurrent.futures
import http.client
import json
import socket

import pytest
import zstandard

from support import files, plc_data, plc_repo
from support.binary import run, wait_for
from support.plc_server import get, metrics, serving
from support.plc_signed import entry, key, line


@pytest.fixture
def url(repo):
    with serving(repo) as address:
        yield address


def test_the_mirror_routes(url, repo, lines):
    index = plc_repo.read_index(repo)
    assert json.loads(get(url + "/index.json")[1]) == index
    assert json.loads(get(url + "/bundle/2")[1]) == index["bundles"][1]
    assert get(url + "/jsonl/2")[1] == plc_data.joined(lines[10_000:20_000])
    assert get(url + "/op/2:9999")[1] == lines[19_999]
    assert get(url + "/mempool")[1] == plc_data.joined(lines[20_000:])
    assert json.loads(get(url + "/status")[1])["bundles"]["head_hash"] == index["bundles"][1]["hash"]
    for path, status in {"/data/x": 400, "/data/3": 404, "/bundle/0": 404, "/op/1:10000": 400, "/op/5": 400,
                         "/data/../plc_bundles.json": 400, "/nothing": 404, "/export?after=x": 400,
                         "/export?count=0": 400}.items():
        reply = get(url + path)
        assert reply[0] == status and json.loads(reply[1])["error"], path
    assert get(url + "/did:plc:x", "POST")[0] == 405


def test_ranges_and_etags(url, repo):
    data = plc_repo.bundle(repo, 1).read_bytes()
    status, body, headers = get(url + "/data/1")
    assert (status, body, headers["ETag"]) == (200, data, f'"{plc_data.sha256(data)}"')
    assert get(url + "/data/1", "HEAD")[2]["Content-Length"] == str(len(data))
    assert get(url + "/data/1", If_None_Match=headers["ETag"])[:2] == (304, b"")
    for asked, part in {"5-9": data[5:10], "7-": data[7:], "-3": data[-3:], "1-99999999": data[1:]}.items():
        assert get(url + "/data/1", Range="bytes=" + asked)[:2] == (206, part)
    assert get(url + "/data/1", Range=f"bytes={len(data)}-")[0] == 416
    assert get(url + "/data/1", Range="bytes=5-9", If_Range='"old"')[:2] == (200, data)


def test_another_archive_can_sync_from_it(url, lines, tmp_path):
    assert get(url + "/export?count=2")[1] == b"\n".join(lines[:2])
    run("plc", "sync", "-C", tmp_path / "copy", "--origin", url, "--rate", 0)
    plc_repo.assert_holds(tmp_path / "copy", lines)


def test_the_did_routes_see_what_is_added(url, repo):
    first = entry(key(1), [key(1)])
    last = entry(key(1), None, first, 1)

    def ask(path):
        status, body, _ = get(f"{url}/{first['did'].replace(':', '%3A')}{path}")
        return status, json.loads(body)

    assert ask("")[1]["message"] == "DID not registered: " + first["did"]
    plc_repo.import_lines(repo, [line(first)])
    assert ask("") == (200, run("plc", "resolve", "-C", repo, first["did"]).json)
    assert get(f"{url}/{first['did']}")[2]["Content-Type"] == "application/did+ld+json"
    data = {name: value for name, value in first["operation"].items() if name not in ("type", "prev", "sig")}
    assert ask("/data")[1] == {"did": first["did"], **data}
    plc_repo.import_lines(repo, [line(last)])
    assert (ask("")[0], ask("/data")[0]) == (404, 404)
    assert ask("/log")[1] == [first["operation"], last["operation"]]
    assert (ask("/log/last")[1], ask("/log/audit")[1]) == (last["operation"], [first, last])


@pytest.fixture
def unchecked_url(repo):
    """For the DIDs of `lines`, which are not signed."""
    with serving(repo, "--unchecked") as address:
        yield address


def test_earlier_searches_do_not_mislead_later_ones(unchecked_url, lines):
    counts = collections.Counter(json.loads(one)["did"] for one in lines)
    for did in sorted(counts)[::10]:
        assert len(json.loads(get(f"{unchecked_url}/{did}/log/audit")[1])) == counts[did], did


def test_no_request_fails_while_bundles_are_sealed(unchecked_url, repo, lines):
    url = unchecked_url
    more = list(plc_data.generate(20_000, seed=2, start=plc_data.time_of(lines[-1]) + 1))
    dids = [json.loads(one)["did"] for one in lines[::1000] + lines[-1:]]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        writing = pool.submit(plc_repo.import_lines, repo, more)
        while not writing.done():
            assert set(pool.map(lambda did: get(f"{url}/{did}")[0], dids)) == {200}
        writing.result()
    assert get(url + "/op/4:0")[1] == (lines + more)[30_000]


def test_damage_is_not_served_and_a_damaged_index_is_mended(unchecked_url, repo, lines):
    url = unchecked_url
    segment, = (repo / ".archivist").iterdir()
    with segment.open("r+b") as file:
        file.write(bytes(segment.stat().st_size - 1024))
    assert get(f"{url}/{json.loads(lines[0])['did']}")[0] == 200
    files.flip(plc_repo.bundle(repo, 2), 70_000)
    assert [get(url + path)[0] for path in ("/jsonl/2", "/op/2:0", "/op/1:0")] == [503, 503, 200]


def test_lines_that_change_after_their_check_never_arrive_whole(repo, lines):
    with serving(repo, "-j1") as url:
        right = get(url + "/jsonl/1")[1]
        plc_repo.bundle(repo, 1).write_bytes(zstandard.compress(right.replace(b"pds", b"PDS", 1)))
        with pytest.raises(http.client.IncompleteRead):
            get(url + "/jsonl/1")


def test_it_catches_up_after_a_repair(lines, pristine_repo, tmp_path):
    repo = plc_repo.import_lines(tmp_path / "repo", lines[:10_000])
    with serving(repo) as url:
        plc_repo.bundle(repo, 2).write_bytes(b"cut")
        (repo / plc_repo.INDEX).write_bytes((pristine_repo / plc_repo.INDEX).read_bytes().replace(
            *(json.dumps(plc_repo.read_index(one)["bundles"][0]["compressed_hash"]).encode()
              for one in (pristine_repo, repo))))
        assert get(url + "/jsonl/2")[0] >= 500
        plc_repo.bundle(repo, 2).write_bytes(plc_repo.bundle(pristine_repo, 2).read_bytes())
        wait_for(lambda: get(url + "/bundle/2")[0] == 200)


def test_idle_connections_do_not_hold_their_places(repo):
    with serving(repo, "--max-connections", 1, "--timeout", 1) as url:
        with socket.create_connection(("127.0.0.1", int(url.rsplit(":", 1)[1]))) as idle:
            assert idle.recv(1) == b""
        assert get(url + "/status")[0] == 200
        run("plc", "serve", "-C", repo, "--listen", url[len("http://"):], status=1)


@pytest.mark.parametrize("position", [5_000, 15_000])
def test_a_wrong_time_in_the_index_makes_no_gap_in_the_export(repo, lines, position):
    with plc_repo.edit_index(repo) as index:
        for one in index["bundles"]:
            one["end_time"] = "2001-01-01T00:00:00.000Z"
    after = plc_data.time_of(lines[position])
    with serving(repo) as url:
        body = get(f"{url}/export?count=1&after={plc_data.spell(after)}")[1]
    assert body == next(line for line in lines if plc_data.time_of(line) > after)


def test_metrics(url, lines):
    get(url + "/nothing")
    found = metrics(url)
    assert [found[name] for name in ("bundles", "operations", "last_seq", 'responses_total{code="4xx"}')] == [
        2, len(lines), len(lines), 1]


def test_a_proxy_can_cache_and_revalidate(url, repo, lines):
    first = entry(key(1), [key(1)])
    plc_repo.import_lines(repo, lines[-1:] + [line(first)])
    sealed = ["/jsonl/1", "/op/1:5", "/bundle/1", "/000001.jsonl.zst", "/export?after=0"]
    changing = ["/mempool", "/status", f"/{first['did']}/log", f"/export?after={len(lines)}"]
    tags = {path: get(url + path)[2]["ETag"] for path in sealed + changing + ["/index.json"]}
    for path, tag in tags.items():
        status, body, headers = get(url + path, If_None_Match=tag)
        assert (status, body, headers["ETag"]) == (304, b"", tag) and "max-age" in headers["Cache-Control"]
    plc_repo.import_lines(repo, [line(first), line(entry(key(1), [key(2)], first, 1))])
    changed = [path for path in sealed + changing if get(url + path, If_None_Match=tags[path])[0] == 200]
    assert changed == changing
    for path in ("/_health", "/metrics", "/nothing"):
        assert get(url + path)[2]["Cache-Control"] == "no-store"
