"""An order book, with its business rules as shapes. Check it with: semdbg check orders.py --at on-return"""

from dataclasses import dataclass, field
from decimal import Decimal


@dataclass
class Order:
    trader: str
    price: Decimal
    quantity: int


@dataclass
class Trade:
    buyer: str
    seller: str
    price: Decimal
    quantity: int


@dataclass
class Book:
    bids: list = field(default_factory=list)
    asks: list = field(default_factory=list)
    trades: list = field(default_factory=list)

    def buy(self, order):
        while order.quantity and self.asks and self.asks[0].price <= order.price:
            self.trade(order, self.asks[0], self.asks)
        self.rest(order, self.bids, highest_first=True)

    def sell(self, order):
        while order.quantity and self.bids and self.bids[0].price >= order.price:
            self.trade(self.bids[0], order, self.bids)
        self.rest(order, self.asks, highest_first=False)

    def trade(self, bid, ask, resting):
        quantity = min(bid.quantity, ask.quantity)
        self.trades.append(Trade(bid.trader, ask.trader, resting[0].price, quantity))
        bid.quantity -= quantity
        ask.quantity -= quantity
        if not resting[0].quantity:
            del resting[0]

    def rest(self, order, side, highest_first):
        if order.quantity:
            side.append(order)
            side.sort(key=lambda other: other.price, reverse=highest_first)


def main():
    book = Book()
    book.sell(Order("north", Decimal("10.50"), 40))
    book.sell(Order("south", Decimal("10.75"), 25))
    book.buy(Order("east", Decimal("10.25"), 30))
    book.buy(Order("east", Decimal("10.50"), 15))
    book.buy(Order("south", Decimal("11.00"), 35))
    print(len(book.trades), "trades")


if __name__ == "__main__":
    main()
