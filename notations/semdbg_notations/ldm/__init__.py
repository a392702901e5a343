"""O²LDM: typed logic in which a type is a structure.

`syntax` parses, `checking` makes typed clauses, `planning` orders each clause's goals, and `solving` answers them. A
variable that nothing binds ranges over its type: the objects of the state, and the values of the universe, which are
all those that the text's vals, facts and rules mention.
"""
