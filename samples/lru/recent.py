"""An empty word gets into a library's list. Blame names the call, and with --record collections the library's line."""

from collections import UserList

words = UserList()

for word in ("fir", "", "oak"):
    words.append(word)
