"""HOOT: order-sorted feature terms as declarations, objects and queries."""
