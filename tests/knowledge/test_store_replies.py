"""What real stores answer: partial tables, odd terms, redirects and requests to wait."""

import json
from urllib.parse import parse_qs, urlsplit

import pytest

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.sparql.uploading import send_graph
from tests.knowledge.test_stores import LOCAL, NO_ROWS, TEXT, asking
from tests.support.commands import semdbg
from tests.support.servers import listener

XML = """<?xml version="1.0"{}?><sparql xmlns="http://www.w3.org/2005/sparql-results#"><head><variable name="v"/></head>
<results><result><binding name="v"><literal xml:lang="fr">thé</literal></binding></result></results></sparql>"""
CUT = XML.format("").encode().partition(b"<result>")[0]


def table(*terms):
    return json.dumps({"head": {"vars": ["v"]}, "results": {"bindings": [{"v": term} for term in terms]}}).encode()


@pytest.fixture
def values(program):
    """The values, and the warnings, of a SERVICE whose endpoint gives these replies in turn."""
    opened = program(TEXT, allow_hosts=LOCAL).run()

    def ask(*replies):
        pending = list(replies)
        with listener(lambda request: pending.pop(0)) as server:
            query = f"SELECT ?v {{ SERVICE <{server.url}> {{ ?s ?p ?v }} }}"
            return opened.ask(query), opened.warned(query), [each.command for each in server.requests]

    return ask


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ((206, {}, NO_ROWS), "its status is 206"),
        ((200, {"X-SQL-State": "S1TAT"}, NO_ROWS), "run out of time"),
        ((200, {"X-SPARQL-MaxRows": "10000"}, NO_ROWS), "at most 10000 rows"),
        ((200, {"Content-Length": 999}, CUT), "is incomplete"),
        ((200, {}, CUT), "no table of results: no element found"),
    ],
)
def test_check_does_not_pass_on_a_partial_reply(tmp_path, reply, said):
    (tmp_path / "p.smol").write_text(TEXT)
    with listener(lambda request: reply) as server:
        done = semdbg("check", "p.smol", "--never", asking(server.url), "--allow-host", *LOCAL, cwd=tmp_path)
    assert (done.status, said in done.err, "conforms" in done.out) == (2, True, False)


@pytest.mark.parametrize(
    ("headers", "body"),
    [
        ({}, XML.format("").encode("utf-8-sig")),
        ({}, XML.format(' encoding="UTF-16"').encode("utf-16")),
        ({}, XML.format(' encoding="ISO-8859-1"').encode("latin-1")),
        ({"Content-Type": "text/xml; charset=ISO-8859-1"}, XML.format("").encode("latin-1")),
        ({}, b"\xef\xbb\xbf" + table({"type": "literal", "value": "thé", "xml:lang": "fr"})),
    ],
)
def test_encodings(values, headers, body):
    assert values((200, headers, body))[:2] == (['"thé"@fr'], [])


def test_odd_terms_do_not_fail_the_query(values):
    number = {"type": "typed-literal", "value": "7", "datatype": "http://www.w3.org/2001/XMLSchema#integer"}
    body = table({"type": "bnode", "value": "nodeID://b1"}, {"type": "uri", "value": "http://e.org/a b"}, number)
    rows, (warning,), _ = values((200, {}, body))
    assert len(rows) == 3 and {"7", "<http://e.org/a%20b>"} < set(rows) and "<http://e.org/a b> is no valid" in warning


def test_a_303_is_followed_and_a_busy_store_is_asked_again(values):
    busy = [(429, {"Retry-After": "0"}, b""), (503, {"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"}, b"")]
    answer = (200, {}, table({"type": "literal", "value": "a"}))
    assert values(*busy, (303, {"Location": "/7"}, b""), answer) == (['"a"'], [], ["POST", "POST", "POST", "GET"])
    for replies in (busy * 2, [(503, {"Retry-After": "3600"}, b"")]):
        with pytest.raises(InputError, match="status 503; try later"):
            values(*replies)


def upload(address, reply=lambda request: (204, {}, b"")):
    """What is said of an upload, and the method and the graph of each request."""
    with listener(reply) as server:
        try:
            said = send_graph(server.url + address, [], Settings(allow_hosts=LOCAL), Budget())
        except InputError as error:
            said = error.message
    return said, [(each.command, *parse_qs(urlsplit(each.path).query).get("graph", ())) for each in server.requests]


@pytest.mark.parametrize("written", ["http://e.org/g#1+2", "http%3A%2F%2Fe.org%2Fg%231%2B2", "http://e.org/g#1+2&a=b"])
def test_the_graph_that_is_named_is_the_one_replaced(written):
    assert upload(f"/?graph={written}")[1] == [("PUT", "http://e.org/g#1+2")]


@pytest.mark.parametrize("address", ["/?graph=", "/g#1", "/?graph=http://e.org/?a=1&b=2", "/?default#1"])
def test_an_unclear_address_is_refused(address):
    assert upload(address)[1] == []


@pytest.mark.parametrize(
    ("address", "status", "location", "said", "requests"),
    [
        ("/old?graph=urn:g", 301, "/new", "does not name the same graph", 1),
        ("/old", 308, "/new?default", "does not name the same graph", 1),
        ("/old?graph=urn:g", 302, "/login", "perhaps for a login", 1),
        ("/old", 307, "/login", "perhaps for a login", 2),
        ("/old?graph=urn:g", 301, "/new?graph=urn%3Ag", "replace the graph at", 2),
    ],
)
def test_an_upload_follows_a_redirect_only_to_the_same_graph(address, status, location, said, requests):
    def reply(request):
        kind = "text/html" if "login" in request.path else "text/plain"
        return (status, {"Location": location}, b"") if "old" in request.path else (200, {"Content-Type": kind}, b"")

    message, sent = upload(address, reply)
    assert said in message and len(sent) == requests
