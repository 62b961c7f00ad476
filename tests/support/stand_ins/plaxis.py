"""Stands in for Plaxis Input. It keeps what is set, and calculates by the friction angle: 0 crashes it, 1 hangs."""

import os
import sys
import time
from pathlib import Path
from xmlrpc.server import SimpleXMLRPCServer

options = dict(argument.removeprefix("--").split("=") for argument in sys.argv[1:])
server = SimpleXMLRPCServer(("127.0.0.1", int(options["AppServerPort"])), logRequests=False, allow_none=True)
values = {}
with Path(options["book"]).open("a") as book:
    print(os.getpid(), file=book)


@server.register_function
def command(password, words):
    assert password == options["AppServerPassword"]
    verb, *rest = words.split()
    if verb == "open":
        assert Path(f"{words[5:]}dat/mesh").exists()
        values.clear()
    elif verb == "set":
        values[" ".join(rest[:-1])] = float(rest[-1])
    elif verb == "calculate":
        if values["Clay.phi"] == 0:
            os._exit(1)
        time.sleep(1000 * (values["Clay.phi"] == 1))
    return values


server.serve_forever()
