"""Bills an order. One of its articles is not in the catalogue, and is silently left out of the total."""

from dataclasses import dataclass, field

PRICES = {"nail": 0.05, "hammer": 12}


@dataclass
class Line:
    article: str
    price: float


@dataclass
class Order:
    lines: list[Line] = field(default_factory=list)

    def add(self, article):
        self.lines.append(line_for(article))


def line_for(article):
    if article in PRICES:
        return Line(article, PRICES[article])
    return None


order = Order()
for wanted in ("nail", "hammer", "saw", "nail"):
    order.add(wanted)
print(sum(line.price for line in order.lines if line))
