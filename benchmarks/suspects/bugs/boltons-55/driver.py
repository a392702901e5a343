"""Remember the most recently visited pages."""

import sys

from boltons.cacheutils import LRU


def main(size=4, warm_up=0):
    cache = LRU(max_size=size)
    for number in range(warm_up):
        cache[f"warm{number}"] = number
    for page in ["home", "shop", "cart", "home", "help", "home", "news", "blog", "faq", "jobs", "map", "team"]:
        cache[page] = len(page)
    assert {"faq", "jobs", "map", "team"} <= set(cache), sorted(cache)
    return cache


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
