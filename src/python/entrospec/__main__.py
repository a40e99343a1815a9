"""The `entrospec` command: hands over to the compiled program."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    program = Path(__file__).parent / "bin" / "entrospec"
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(program, ["entrospec", *sys.argv[1:]])


if __name__ == "__main__":
    main()
