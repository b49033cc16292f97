"""A made-up sudoku with one solution, whose top left cell is the objective. Optimum 3."""

from gridform import Model

PUZZLE = """
.6...7.4.
...1.2.39
......58.
.4.....96
..9...87.
2.8....54
8.3......
4..9....8
95.6...2.
"""
digits = {
    (row, column): int(digit)
    for row, line in enumerate(PUZZLE.split())
    for column, digit in enumerate(line)
    if digit != "."
}

m = Model("sudoku")
r, c, b = m.range("row", 0, 8), m.range("column", 0, 8), m.range("box", 0, 8)
clue = m.param("clue", r, c, default=digits)
x = m.var("x", r, c, lower=1, upper=9, kind="integer")

m.constraint("clues", x[r, c] == clue[r, c], where=clue.given)
m.all_different("rows", c, x[r, c])
m.all_different("columns", r, x[r, c])
m.all_different("boxes", (r, c), x[r, c], where=3 * (r.value // 3) + c.value // 3 == b.value)
m.minimize(x[0, 0])
