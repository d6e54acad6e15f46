"""`python -m mersar`"""

import sys

from mersar.cli import main

if __name__ == "__main__":
    sys.exit(main())
