"""A skip list of linked cells. Each row is a sorted list, and a cell leads down to its copy in the row below."""


class Cell:
    def __init__(self, key, down):
        self.key = key
        self.down = down
        self.after = None
        self.before = None


def height_of(key):
    height = 1
    while key % 3 == 1 and height < 4:
        key //= 3
        height += 1
    return height


class SkipList:
    def __init__(self):
        self.top = Cell(-1, None)
        self.rows = 1
        self.cells = {}

    def _path(self, key):
        path = []
        cell = self.top
        while cell is not None:
            while cell.after is not None and cell.after.key < key:
                cell = cell.after
            path.append(cell)
            cell = cell.down
        return path

    def add(self, key):
        height = height_of(key)
        while self.rows < height:
            self.top = Cell(-1, self.top)
            self.rows += 1
        path = self._path(key)
        below = None
        for _ in range(height):
            left = path.pop()
            cell = Cell(key, below)
            self._link(left, cell)
            below = cell
        self.cells[key] = below

    def _link(self, left, cell):
        right = left.after
        cell.after = right
        cell.before = left
        left.after = cell
        if right is not None:
            right.before = cell

    def remove(self, key):
        cell = self.cells.pop(key)
        while cell is not None:
            left = cell.before
            right = cell.after
            left.after = right
            if right is not None:
                right.before = left
            cell = cell.down
        while self.rows > 1 and self.top.after is None:
            self.top = self.top.down
            self.rows -= 1
