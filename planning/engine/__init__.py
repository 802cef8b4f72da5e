"""Planning without Django: every method turns a `Problem` and a `Budget` into a `Solution`."""
