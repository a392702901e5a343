"""Change an organisation chart, and skip the changes that are refused."""

from anytree import LoopError, Node


def main():
    boss = Node("boss")
    lead = Node("lead", parent=boss)
    coder = Node("coder", parent=lead)
    tester = Node("tester", parent=boss)
    for person, manager in [(tester, lead), (lead, coder), (coder, boss), (lead, coder)]:
        try:
            person.parent = manager
        except LoopError:
            print("refused")
    return [boss, lead, coder, tester]


if __name__ == "__main__":
    main()
