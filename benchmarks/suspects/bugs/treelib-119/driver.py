"""Build a tree of folders, delete them one after another, and start again."""

from treelib import Tree


def main():
    folders = Tree()
    folders.create_node("home", "home")
    for name, parent in [("docs", "home"), ("music", "home"), ("tax", "docs"), ("jazz", "music"), ("old", "docs")]:
        folders.create_node(name, name, parent=parent)
    folders.move_node("old", "music")
    for name in ["tax", "music", "home"]:
        folders.remove_node(name)
    folders.create_node("work", "work")
    return folders


if __name__ == "__main__":
    main()
