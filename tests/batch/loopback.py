"""`loopback.py scheduler|worker|client ...`: a process of a Dask test, which can reach only 127.0.0.1."""

import asyncio
import os
import sys


def refuse_other_hosts(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and arguments[1][0] != "127.0.0.1":
        print(f"Refused {event} to {arguments[1]}", file=sys.stderr, flush=True)
        os._exit(3)  # Dask would catch an exception


async def serve(role, *address):
    from distributed import Scheduler, Worker

    local = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    node = Scheduler(**local) if role == "scheduler" else Worker(*address, nthreads=1, **local)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(refuse_other_hosts)
    if sys.argv[1] == "client":
        from fijisoma._cli import main

        main(sys.argv[2:])
    asyncio.run(serve(*sys.argv[1:]))
