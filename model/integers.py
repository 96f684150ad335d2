"""Counting with whole numbers."""


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def tree_depth(leaves: int) -> int:
    """⌈log2(leaves)⌉: the levels of a binary tree, or the bits that number its leaves."""
    return (leaves - 1).bit_length()
