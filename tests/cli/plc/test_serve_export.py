"""`plc serve` as the source of an export: by time, by seq, and as a stream."""
import json
import shutil

import pytest

from support import files, plc_data, plc_repo, websocket
from support.binary import wait_for
from support.plc_server import get, metrics, serving
from support.websocket import WebSocket


def numbered(lines, first=1):
    return [json.loads(plc_data.sequenced(line, seq)) for seq, line in enumerate(lines, first)]


def parsed(lines):
    return [json.loads(line) for line in lines]


def page(url, query):
    status, body, _ = get(f"{url}/export?{query}")
    assert status == 200, body
    return parsed(body.split(b"\n")) if body else []


def later(lines, count):
    return list(plc_data.generate(count, seed=2, start=plc_data.time_of(lines[-1]) + 1))


def test_pages_by_seq(repo, lines):
    with serving(repo) as url:
        for after in (0, 9_500, 19_999, len(lines) - 3, len(lines), 10**30):
            assert page(url, f"after={after}") == numbered(lines[after:after + 1000], after + 1)
        first, = page(url, "after=0&count=1")
        assert list(first) == ["did", "cid", "seq", "createdAt", "operation", "type"]


def test_it_accepts_what_the_directory_accepts(repo, lines):
    with serving(repo) as url:
        for query in ("after=", "count=", "after=2023-11-14", "after=2023-11", "after=2023-11-14T22:13Z",
                      "after=2023-11-14T22:13:19.5", "count=1000.0", "count=" + "9" * 30):
            assert page(url, query) == parsed(lines[:1000]), query
        assert page(url, "after=2023-11-15") == []
        for query in ("after=soon", "after=-1", "after=2023-13-01", "after=2023-1", "count=x", "count=-1"):
            assert get(f"{url}/export?{query}")[0] == 400, query
        for path in ("/export", "/_health", "/bundle/1", f"/{json.loads(lines[0])['did']}/log/audit"):
            assert get(url + path + "/")[0] == get(url + path)[0], path
        status, _, headers = get(url + "/export", "OPTIONS", Access_Control_Request_Headers="x-mine")
        assert (status, headers["Access-Control-Allow-Origin"], headers["Access-Control-Allow-Headers"]) == (
            204, "*", "x-mine")


def test_a_sequenced_archive_is_paged_by_time_in_the_order_of_time(lines, tmp_path):
    arrivals = list(lines)
    for position, place in ((500, 15_000), (9_990, 10_020), (700, 20_100)):
        arrivals.insert(place, arrivals.pop(position))
    repo = plc_repo.write_plain(tmp_path / "repo", [plc_data.sequenced(line, 3 * seq)
                                                    for seq, line in enumerate(arrivals, 1)])
    with plc_repo.edit_index(repo) as index:
        index["sequenced"] = True
    by_time = sorted(arrivals[:20_000], key=plc_data.time_of)
    with serving(repo) as url:
        assert page(url, "after=14999&count=2") == numbered(arrivals[14_999:15_001], 15_000)
        for position in (400, 9_500, 19_900):
            after = plc_data.time_of(lines[position])
            assert page(url, "after=" + plc_data.spell(after)) == parsed(
                [line for line in by_time if plc_data.time_of(line) > after][:1000])


def test_the_stream_gives_the_past_and_then_what_is_new(repo, lines):
    more = later(lines, 10_000)
    with serving(repo) as url, WebSocket(url + "/export/stream?cursor=9000") as old, \
            WebSocket(url + "/export/stream") as new:
        assert parsed(old.messages(len(lines) - 9000)) == numbered(lines[9000:], 9001)
        plc_repo.import_lines(repo, more)
        for client in (old, new):
            assert parsed(client.messages(len(more))) == numbered(more, len(lines) + 1)


def test_what_the_stream_refuses(repo, lines):
    with serving(repo, "--max-connections", 4, "-j1") as url:
        stream = url + "/export/stream"
        assert get(stream)[0] == 426
        for query, key in (("?cursor=x", websocket.KEY), ("?cursor=-1", websocket.KEY), ("", "short")):
            with WebSocket(stream + query, key) as client:
                assert client.status == 400
        with WebSocket(f"{stream}?cursor={len(lines) + 1}") as future, WebSocket(stream) as talker:
            assert future.closing() == (1000, "FutureCursor", 0)
            wait_for(lambda: metrics(url)["stream_clients"] == 2)
            with WebSocket(stream) as third:
                assert third.status == 503
            talker.send(websocket.TEXT, bytes(5000))
            assert talker.closing()[0] == 1009
        wait_for(lambda: metrics(url)["stream_clients"] == 0)


def test_pings_closes_and_shutdown(repo):
    with serving(repo) as url:
        with WebSocket(url + "/export/stream", early=websocket.frame(websocket.PING, b"hi")) as client:
            assert client.receive() == (websocket.PONG, b"hi")
            client.send(websocket.CLOSE, (1000).to_bytes(2, "big"))
            assert (client.closing()[0], client.file.read()) == (1000, b"")
        staying = WebSocket(url + "/export/stream")
        wait_for(lambda: metrics(url)["stream_clients"] == 1)
    with staying:
        assert staying.closing() == (1001, "", 0)


def test_a_client_that_takes_nothing_is_dropped_and_holds_up_no_other(repo, lines):
    with serving(repo, "--timeout", 1) as url:
        with WebSocket(url + "/export/stream?cursor=0"), WebSocket(url + "/export/stream") as silent:
            with WebSocket(url + "/export/stream?cursor=20000") as reader:
                assert len(reader.messages(10)) == 10
            assert silent.receive()[0] == websocket.PING
            assert silent.closing() == (1000, "ConsumerTooSlow", 0)
            wait_for(lambda: metrics(url)["stream_clients"] == 0)


@pytest.mark.parametrize("damage", [lambda path: files.flip(path, 70_000), lambda path: path.unlink()])
def test_it_starts_with_a_damaged_bundle_and_serves_the_rest(repo, lines, damage):
    shutil.rmtree(repo / ".archivist", ignore_errors=True)
    good = plc_repo.bundle(repo, 2).read_bytes()
    damage(plc_repo.bundle(repo, 2))
    inside = plc_data.spell(plc_data.time_of(lines[15_000]))
    with serving(repo) as url:
        refused = ["/data/2", "/jsonl/2", "/op/2:0", "/export?after=9500", "/export?after=" + inside]
        for path in refused + ["/did:plc:" + "a" * 24]:
            status, _, headers = get(url + path)
            assert (status, headers["Cache-Control"]) == (503, "no-store"), path
        for path in ("/data/1", "/jsonl/1", "/index.json", "/export", "/export?after=20000", "/_health"):
            assert get(url + path)[0] == 200, path
        with WebSocket(url + "/export/stream?cursor=9990") as client:
            assert client.closing()[::2] == (1011, 10)
        assert metrics(url)["unindexed_bundle"] == 2
        plc_repo.bundle(repo, 2).write_bytes(good)
        wait_for(lambda: metrics(url)["unindexed_bundle"] == 0)
        assert {get(url + path)[0] for path in refused} == {200}
