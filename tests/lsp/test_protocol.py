"""Each feature, through a real server process."""

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

PRICE = [
    ("all.rq", 1), ("extra.omn", 2), ("shop.imo", 2), ("shop.ontology.ttl", 4), ("shop.shapes.ttl", 2),
    *(("shop.smol", line) for line in (1, 2, 3, 7, 8, 8, 9)),
]  # fmt: skip


async def test_correct_files_have_no_diagnostics(editor, files):
    for name, text in files.items():
        editor.type(name, text)
    assert {name: await editor.problems(name) for name in files} == {name: [] for name in files}


async def test_a_misspelt_name_in_a_string_has_its_exact_range_and_a_quick_fix(editor, files):
    editor.type("shop.smol", files["shop.smol"].replace(":price ?p", ":pirce ?p"))
    assert await editor.problems("shop.smol") == [(":pirce", "unknown property :pirce: did you mean :price?")]
    (found,) = await editor.diagnostics("shop.smol")
    params = types.CodeActionParams(editor.id("shop.smol"), found.range, types.CodeActionContext([found]))
    (action,) = await editor.client.text_document_code_action_async(params)
    assert list(action.edit.changes[editor.uri("shop.smol")]) == [types.TextEdit(found.range, ":price")]


async def test_an_unsaved_edit_counts_in_the_files_that_depend_on_it(editor, files):
    editor.type("all.rq", files["all.rq"])
    editor.type("shop.smol", files["shop.smol"].replace("price", "prize"))
    assert await editor.problems("all.rq") == [("prog:price", "unknown property prog:price: did you mean prog:prize?")]
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(editor.id("shop.smol")))
    assert await editor.problems("all.rq") == []


async def test_completion_replaces_what_was_typed(editor):
    place = editor.at("shop.smol", '🍵\\" ; :pr|ice')
    first = (await editor.client.text_document_completion_async(types.CompletionParams(**place))).items[0]
    assert (first.label, first.kind, editor.covered("shop.smol", first.text_edit.range)) == (
        ":price",
        types.CompletionItemKind.Property,
        ":pr",
    )


async def test_hover_gives_the_definition_the_comment_and_the_declaring_class(editor):
    async def hover(marked):
        return (
            await editor.client.text_document_hover_async(types.HoverParams(**editor.at("shop.smol", marked)))
        ).contents.value

    assert (
        await hover('"La|st and') == "`prog:Last`: class of the ontology\n\nThe end of a shelf.\n\n"
        "````manchester\nLast EquivalentTo next value null\n````"
    )
    assert (await hover("tea.pr|ice")).startswith("`prog:price`: field of Item\n\n````manchester\nprice Range integer")


async def test_definitions_lie_in_other_languages(editor):
    async def definition(name, marked):
        return editor.located(
            await editor.client.text_document_definition_async(types.DefinitionParams(**editor.at(name, marked)))
        )

    assert await definition("all.rq", "pr|og:price") == [("shop.smol", 1, "price")]
    assert await definition("all.rq", ":Fr|ee") == [("extra.omn", 1, "Free")]
    assert await definition("shop.smol", '"La|st') == [("shop.ontology.ttl", 1, "Last")]
    assert await definition("shop.smol", "%co|st") == [("shop.smol", 7, "cost")]


async def test_references_and_rename_reach_every_language(editor):
    place, expected = editor.at("shop.smol", "tea.pri|ce"), [(*where, "price") for where in PRICE]
    found = await editor.client.text_document_references_async(
        types.ReferenceParams(types.ReferenceContext(True), **place)
    )
    assert editor.located(found) == expected
    assert (
        editor.covered(
            "shop.smol", await editor.client.text_document_prepare_rename_async(types.PrepareRenameParams(**place))
        )
        == "price"
    )
    edit = await editor.client.text_document_rename_async(types.RenameParams(new_name="charge", **place))
    assert (
        editor.located(types.Location(uri, change.range) for uri, changes in edit.changes.items() for change in changes)
        == expected
    )


@pytest.mark.parametrize(
    ("marked", "name", "refusal"),
    [
        ("tea.pri|ce", "next", "the name next is taken"),
        ("tea.pri|ce", "while", "cannot be a name"),
        ("some int|eger", "x", "not yours"),
    ],
)
async def test_a_rename_that_would_break_things_is_refused(editor, marked, name, refusal):
    with pytest.raises(JsonRpcException, match=refusal):
        await editor.client.text_document_rename_async(
            types.RenameParams(new_name=name, **editor.at("shop.smol", marked))
        )


async def test_symbols_and_folds(editor):
    document = editor.id("shop.smol")
    symbols = await editor.client.text_document_document_symbol_async(types.DocumentSymbolParams(document))
    assert [(symbol.name, [child.name for child in symbol.children]) for symbol in symbols] == [
        ("Item", ["name", "price", "next", "discount", "gross"]),
        ("Shelf", ["first"]),
        ("main", []),
    ]
    found = await editor.client.workspace_symbol_async(types.WorkspaceSymbolParams("fre"))
    assert editor.located(symbol.location for symbol in found) == [("extra.omn", 1, "Free")]
    folds = await editor.client.text_document_folding_range_async(types.FoldingRangeParams(document))
    assert [(fold.start_line, fold.end_line) for fold in folds] == [(0, 2), (5, 8)]


async def test_semantic_tokens_reach_into_query_strings(editor):
    data = (
        await editor.client.text_document_semantic_tokens_full_async(types.SemanticTokensParams(editor.id("shop.smol")))
    ).data
    kinds, line, column, tokens = ("class", "property", "method", "variable", "keyword"), 0, 0, []
    for down, across, length, kind, _ in zip(*[iter(data)] * 5, strict=True):
        line, column = line + down, across + (0 if down else column)
        text = editor.covered(
            "shop.smol", types.Range(types.Position(line, column), types.Position(line, column + length))
        )
        tokens += [f"{text}:{kinds[kind]}"] * (line == 7)
    assert " ".join(tokens) == (
        "cheap:variable SELECT:keyword ?obj:variable ?obj:variable name:property price:property ?p:variable "
        "Item:class price:property ?p:variable FILTER:keyword ?p:variable cost:variable"
    )


async def test_signature_help_in_a_call_that_is_not_finished(editor, files):
    place = editor.at("shop.smol", files["shop.smol"].replace("cost := tea.price;", 'tea.discount(("a,b"), |'))
    found = await editor.client.text_document_signature_help_async(types.SignatureHelpParams(**place))
    assert (found.signatures[0].label, found.active_parameter) == ("Item.discount(percent, floor)", 1)


async def test_formatting_keeps_comments_and_line_ends(editor):
    editor.type("shop.smol", "main\nx:=-1 ;   // why\n\n\n  if x<0 then\nprint( x );end\nend")
    params = types.DocumentFormattingParams(editor.id("shop.smol"), types.FormattingOptions(2, True))
    (edit,) = await editor.client.text_document_formatting_async(params)
    assert edit.new_text == "main\r\n  x := -1;   // why\r\n\r\n  if x < 0 then\r\n    print(x); end\r\nend\r\n"
