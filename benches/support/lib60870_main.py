"""Does the work of benches/workload with the lib60870 that is inside c104, from C, so that no Python is timed.

c104 is under the GPL, so only programs of their own load it.
"""

import ctypes
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import c104


def load() -> ctypes.CDLL:
    [extension] = Path(c104.__file__).parent.glob("_c104*.so")
    ctypes.CDLL(str(extension), ctypes.RTLD_GLOBAL)
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/loops.so"
        source = Path(__file__).with_name("lib60870_loops.c")
        subprocess.run(["cc", "-O2", "-Wall", "-Wextra", "-shared", "-fPIC", "-o", built, source], check=True)
        return ctypes.CDLL(built)


def main(work: str, count: int, port: int = 0) -> None:
    loops = load()
    loops.decode.restype = loops.transfer.restype = ctypes.c_int64
    if work == "decode":
        asdu = sys.stdin.buffer.read()
        began = time.thread_time()
        total = loops.decode(asdu, len(asdu), count)
        print(json.dumps({"seconds": time.thread_time() - began, "sum": total}))
    else:
        seconds = ctypes.c_double()
        objects = loops.transfer(port, count, ctypes.byref(seconds))
        print(json.dumps({"seconds": seconds.value, "objects": objects}))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
