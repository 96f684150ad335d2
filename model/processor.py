"""The name of the processor, for pages that report a software decoder's speed."""

import platform
import re
from contextlib import suppress
from pathlib import Path


def processor() -> str:
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return model[1]
    return platform.processor() or platform.machine()
