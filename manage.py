#!/usr/bin/env python
from drrp_site.cli import main

if __name__ == "__main__":
    main()
