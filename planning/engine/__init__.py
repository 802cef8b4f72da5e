"""Planning without Django: every method turns a `Problem` and a `Budget` into a `Solution`."""

from pathlib import Path

# The modules of `released/` answer to the paths that outside programs use, such as `engine.plan`.
__path__.append(str(Path(__file__).with_name("released")))
