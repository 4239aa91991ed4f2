"""Credentials are sent, and reach no message, no JSON and no file."""
import base64
import json

import pytest

from support import plc_repo, web
from support.binary import run
from support.files import snapshot
from support.logs import ANN, Log
from support.plc_directory import Directory
from support.plc_repo import INDEX, bundle, edit_index
from support.plc_server import get, serving, static_host

SECRET = "hunter2"
LOGIN = f"ann:{SECRET}"
CREDENTIALS = [LOGIN, SECRET, f"ann:x@{SECRET}", f"ann:{SECRET}%2F", SECRET * 700]
MALFORMED = [f"htp://{LOGIN}@HOST", f"http:/{LOGIN}@HOST", f"{LOGIN}@HOST", f"{SECRET}@HOST",
             f"http://ann:x/{SECRET}@HOST", f"http://ann:x#{SECRET}@HOST", f"http://ann:x' {SECRET}@HOST",
             f"http://{LOGIN}@HOST:port"]
SERVICES = "kubo", "router", "w3name", "gateway"


def with_login(url, login=LOGIN):
    return url.replace("//", f"//{login}@")


def was_sent(server, login=LOGIN):
    header = "Basic " + base64.b64encode(login.encode()).decode()
    return {request.headers["Authorization"] for request in server.requests} == {header}


def discreetly(*args, status=None, **options):
    result = run(*args, "-v", status=status, **options)
    assert SECRET not in result.out + result.err
    return result


def holders(directory):
    return {name for name, data in snapshot(directory).items() if SECRET.encode() in name.encode() + data}


@pytest.mark.parametrize("form", [f"http://{login}@HOST" for login in CREDENTIALS] + MALFORMED,
                         ids=lambda form: form[:40])
def test_no_command_repeats_a_url_s_credentials(repo, tmp_path, form):
    log = Log(tmp_path, ANN)
    with web.Server(lambda request: web.Reply(b"junk")) as server:
        url = form.replace("HOST", server.url.removeprefix("http://"))
        pull = "zzzync", "pull", log.address, "copy.car"
        commands = [
            *((*pull, f"--{service}={url}") for service in SERVICES),
            ("zzzync", "publish", log.path, "--kubo", url),
            ("plc", "sync", "-C", "new", "--origin", url), ("plc", "bundle", "-C", repo, "--origin", url),
            ("plc", "clone", url, "-C", "new"), ("plc", "compare", url, "-C", repo),
            ("plc", "verify", "-C", repo, "--index", url),
            (url,), ("plc", url), ("plc", "status", url), ("plc", "status", "-j", url),
            ("plc", "resolve", url, "-C", repo), ("dcid", "compute", url), ("basal", "id", url)]
        if form.startswith("http://") and form.split("//")[1].split("@HOST")[0] in CREDENTIALS:
            commands += [("verify", url), ("plc", "verify", url), ("plc", "bundle", "-C", url)]
        for command in commands:
            for style in (), ("--json",):
                assert discreetly(*command, *style, cwd=tmp_path).status != 0
        for service in SERVICES:
            discreetly(*pull, env={f"ARCHIVIST_{service.upper()}": url}, cwd=tmp_path)
    assert holders(tmp_path) == set()


def test_a_token_is_hidden_even_without_a_scheme_or_a_port(tmp_path):
    command = "zzzync", "discover", Log(tmp_path, ANN).address
    discreetly(*command, "--kubo", f"{SECRET}@localhost", status=2)
    discreetly(*command, env={"ARCHIVIST_KUBO": f"{SECRET}@localhost"}, status=2)


def test_a_name_with_an_at_sign_is_no_secret(tmp_path):
    (tmp_path / "12:00@home").write_bytes(b"")
    for name in "icon@2x.car", "12:00@home":
        assert name in run("basal", "log", name, status=None, cwd=tmp_path).err


@pytest.mark.parametrize("service", SERVICES[:2])
def test_a_service_gets_its_credentials_through_a_redirect_too(tmp_path, service):
    def answer(request):
        if request.path == "/moved":
            return web.Reply(status=503)
        return web.Reply(status=307, headers={"Location": "/moved"})

    with web.Server(answer) as server:
        result = discreetly("zzzync", "discover", Log(tmp_path, ANN).address, "--retries", 1,
                            f"--{service}", with_login(server.url), status=75)
    assert "trying again" in result.err and was_sent(server)


@pytest.mark.parametrize("scheme", ["", "http://", "odd://"])
def test_credentials_of_a_proxy_or_a_redirect_are_not_repeated(tmp_path, scheme):
    bad = f"{scheme}{LOGIN}@127.0.0.1:port"
    with web.Server(lambda request: web.Reply(status=302, headers={"Location": bad})) as server:
        for env in {}, {"http_proxy": bad, "no_proxy": ""}:
            result = discreetly("plc", "sync", "-C", tmp_path, "--origin", server.url, "--retries", 0,
                                "--rate", 0, env=env)
            assert result.status != 0


def test_an_origin_s_credentials_are_sent_and_not_stored(tmp_path, lines):
    with Directory(lines[:10_100]) as directory:
        command = "plc", "sync", "-C", tmp_path, "--rate", 0
        for _ in "new", "again":
            discreetly(*command, "--origin", with_login(directory.url), status=0)
        assert was_sent(directory)
        directory.tamper = lambda number, reply: web.Reply(status=401)
        assert "--origin" in run(*command, status=1).err
    assert plc_repo.read_index(tmp_path)["origin"] == directory.url
    assert holders(tmp_path) == set()


@pytest.fixture
def old(tmp_path, lines):
    """An archive with credentials in its index and its bundle, as release 0.1.0 made it."""
    with Directory(lines) as directory:
        repo = plc_repo.import_lines(tmp_path / "old", lines[:10_100], directory.url)
        origin = with_login(directory.url)
        metadata, frames = plc_repo.split_metadata(bundle(repo, 1).read_bytes())
        plc_repo.replace_file(repo, 1, plc_repo.join_metadata({**metadata, "origin": origin}, frames))
        with edit_index(repo) as index:
            index["origin"] = origin
        yield repo, directory


def test_stored_credentials_go_on_working_and_spread_no_further(old, lines):
    repo, directory = old
    for command in ("sync", "--rate", 0), ("rebuild",), ("sync", "--origin", directory.url), ("status",):
        discreetly("plc", *command, "-C", repo, status=0)
    assert was_sent(directory)
    plc_repo.assert_holds(repo, lines)
    assert holders(repo) == {INDEX, INDEX + ".old", bundle(repo, 1).name}
    assert discreetly("plc", "verify", "-C", repo, "--json", status=0).json["findings"] == []

    discreetly("plc", "bundle", "-C", repo, "--origin", plc_repo.ORIGIN, status=2)
    for reply in web.Reply(b"junk\n"), web.Reply(status=404):
        directory.tamper = lambda number, _: reply
        discreetly("plc", "sync", "-C", repo, status=1)
    discreetly("plc", "rebuild", "-C", repo, "--force", "--origin", with_login(directory.url), status=0)
    assert INDEX not in holders(repo)


def test_stored_credentials_are_not_served(old):
    repo, directory = old
    run("plc", "sync", "-C", repo, "--rate", 0)
    with serving(repo) as url:
        for route in "", "status", "index.json", INDEX, "jsonl/1", "data/2":
            status, body, _ = get(f"{url}/{route}")
            assert status == 200 and SECRET.encode() not in body
        assert json.loads(get(f"{url}/index.json")[1]) == {**plc_repo.read_index(repo),
                                                           "origin": directory.url}
        for route in "data/1", bundle(repo, 1).name:
            status, body, _ = get(f"{url}/{route}")
            assert status == 403 and SECRET.encode() not in body


def test_a_clone_takes_no_credentials_into_its_index(old, tmp_path):
    with static_host(old[0]) as mirror:
        discreetly("plc", "clone", with_login(mirror.url), "-C", tmp_path / "copy", status=0)
    assert was_sent(mirror) and INDEX not in holders(tmp_path / "copy")


@pytest.mark.parametrize("damage", [(b'"origin": "', b'"origin": '), (b'"origin": "', b'"origin": "\\'),
                                    (b'"origin"', b'"version"'), (b"@", b'"')])
def test_a_damaged_index_is_not_quoted(old, damage):
    index = old[0] / INDEX
    index.write_bytes(index.read_bytes().replace(*damage))
    assert discreetly("plc", "status", "-C", old[0]).status != 0


@pytest.mark.parametrize("form", [b"%s", b"\x08\x02\x12\x07%s", b'{"key": "%s"}',
                                  b"-----BEGIN PRIVATE KEY-----\n%s\n-----END PRIVATE KEY-----\n"])
def test_a_bad_key_file_is_not_quoted(tmp_path, form):
    log = Log(tmp_path, ANN)
    log.key.write_bytes(form % SECRET.encode())
    discreetly("basal", "id", log.key, status=2)
    discreetly("basal", "sign", log.path, "--key", log.key, "--del", "a", status=2)
    assert discreetly("basal", "verify", log.key).status != 0
