"""Group the hosts that cables connect."""

from networkx.utils import UnionFind


def main():
    hosts = UnionFind()
    for first, second in [(1, 2), (3, 4), (5, 6), (1, 3), (2, 4), (7, 8), (9, 1), (5, 7), (9, 5)]:
        hosts.union(first, second)
    print(len(list(hosts.to_sets())))
    return hosts


if __name__ == "__main__":
    main()
