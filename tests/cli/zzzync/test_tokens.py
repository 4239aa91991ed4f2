"""What a service says when it refuses, and the bearer tokens that it may want."""
import pytest

from support import files, ipfs
from support.binary import run
from support.logs import ANN, Log
from support.web import Reply, Server

TOKEN = "s3cret/t0ken-" + "x" * 500


@pytest.fixture
def kubo():
    with ipfs.Kubo(ipfs.Network(), ANN) as node:
        yield node


@pytest.fixture
def publish(tmp_path, kubo):
    log = Log(tmp_path, ANN)
    return lambda *options, **more: run("zzzync", "publish", log.path, "--kubo", kubo.url, "-v",
                                        "--retries", 0, *options, **more)


def tokens_seen(server):
    return {request.headers["Authorization"] for request in server.requests} - {None}


@pytest.mark.parametrize("reply, status, ending", [
    (Reply(b"no entry\r\n", status=400), 1, "400: no entry\n"),
    (Reply(b"upstream is down", status=502), 75, "502: upstream is down\n"),
    (Reply(b'{"Message": "a \\"b\\""}', status=500), 1, '500: a "b"\n'),
    (Reply(b"<html>Bad Request</html>", status=400), 1, "HTTP 400\n"),
    (Reply(b"\xff\x00", status=400), 1, "HTTP 400\n"),
])
def test_a_refusal_is_quoted(kubo, publish, reply, status, ending):
    kubo.overrides["/id"] = reply
    assert ending in publish(status=status).err


def test_a_token_from_the_environment_or_a_file(tmp_path, kubo, publish):
    kubo.token = TOKEN
    assert "Access denied" in publish(status=1).err
    publish(env={"ARCHIVIST_KUBO_TOKEN": TOKEN})
    for save in files.SAVED_AS.values():
        (tmp_path / "token").write_bytes(save(f"bearer:{TOKEN}\n"))
        publish("--kubo-token-file", tmp_path / "token")
    assert not any(b"s3cret" in data for name, data in files.snapshot(tmp_path).items() if name != "token")
    for text in "", "s3cret\nX-Other: header":
        (tmp_path / "token").write_text(text)
        assert "s3cret" not in publish("--kubo-token-file", tmp_path / "token", status=2).err
    assert "s3cret" not in publish("--kubo-token-file", "s3cret", status=1).err


@pytest.mark.parametrize("token", [TOKEN, TOKEN[:12]], ids=["long", "short"])
def test_a_token_that_a_server_echoes_is_not_shown(kubo, publish, token):
    for reply in (Reply(f"bad token {token}".encode(), status=401),
                  Reply(f"{'- ' * 196}{token}".encode(), status=401),
                  Reply(b'{"Message": "%s"}' % token.replace("/", "\\/").encode(), status=500),
                  Reply(trailers={"X-Stream-Error": token})):
        kubo.overrides["/id"] = reply
        for options in (), ("--json",):
            result = publish(*options, env={"ARCHIVIST_KUBO_TOKEN": token}, status=1)
            assert "s3cret" not in result.out + result.err


def test_a_token_goes_to_no_other_host(kubo, publish):
    env = {"ARCHIVIST_KUBO_TOKEN": TOKEN}
    with ipfs.Router(kubo.network) as router, ipfs.Kubo(kubo.network, ANN) as other, Server() as proxy:
        kubo.overrides["/id"] = Reply(status=307, headers={"Location": f"{other.url}/api/v0/id"})
        publish("--router", router.url, env=env)
        assert other.requests and router.requests and tokens_seen(kubo) == {f"Bearer {TOKEN}"}
        publish(env={**env, "http_proxy": proxy.url, "no_proxy": "", "NO_PROXY": ""})
        assert "one host" in publish("--kubo", other.url, env=env, status=2).err
        assert not tokens_seen(router) and not tokens_seen(other) and not proxy.requests
        kubo.requests.clear()
        publish(env={**env, "ARCHIVIST_KUBO": other.url})
        assert kubo.requests and not tokens_seen(kubo)
