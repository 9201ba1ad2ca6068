"""Runs `module.function` with arguments given as JSON. What it returns, unless None, is printed as JSON."""

import asyncio
import importlib
import inspect
import json
import sys

from support import say

module, name = sys.argv[1].split(".")
result = getattr(importlib.import_module(module), name)(*json.loads(sys.argv[2]))
if inspect.iscoroutine(result):
    result = asyncio.run(result)
if result is not None:
    say(result)
