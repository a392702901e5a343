"""Take an advertisement out of a list, then look for what follows it."""

from bs4 import BeautifulSoup


def main():
    soup = BeautifulSoup("<ul>\n<li>tea</li>\n<li id='ad'>buy</li>\n<li>milk</li>\n</ul>", "html.parser")
    soup.find(id="ad").extract()
    found = [item.string for item in soup.find_all("li")]
    assert found == ["tea", "milk"], found
    return soup


if __name__ == "__main__":
    main()
