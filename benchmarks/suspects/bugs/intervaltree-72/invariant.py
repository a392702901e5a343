def holds(tree):
    """An interval lives in the highest node whose centre it covers."""

    def fine(node, centres):
        return node is None or (
            not any(iv.begin <= x < iv.end for iv in node.s_center for x in centres)
            and all(fine(child, [*centres, node.x_center]) for child in (node.left_node, node.right_node))
        )

    return fine(tree.top_node, [])
