"""Parse a fragment with badly nested formatting."""

import html5lib


def main():
    parser = html5lib.HTMLParser(namespaceHTMLElements=False)
    fragment = parser.parseFragment("<u><i><span><q><abbr><div></u></i>")
    assert len(set(fragment)) == len(fragment), [child.tag for child in fragment]
    return parser


if __name__ == "__main__":
    main()
