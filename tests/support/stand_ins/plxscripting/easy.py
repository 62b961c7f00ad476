"""Stands in for the scripting client, with the names that the adapter uses and no others."""

from types import SimpleNamespace as Names
from xmlrpc.client import dumps, loads

import requests


def new_server(address, port, password):
    def send(words):
        # Through requests, as the real client does, so that it takes a proxy from the same settings.
        answer = requests.post(f"http://{address}:{port}/RPC2", dumps((password, words), "command").encode())
        answer.raise_for_status()
        return loads(answer.content)[0][0]

    def phase(name, identification):
        return Names(Name=Names(value=name), Identification=Names(value=identification), ShouldCalculate=False)

    def calculate():
        phi = send("calculate")["Clay.phi"]
        for each, stands in zip(phases, (True, phi > 15, phi > 15), strict=True):
            assert each.ShouldCalculate
            each.CalculationResult, each.Reached = Names(value=1 if stands else 2), Names(SumMsf=Names(value=phi / 15))
            each.LogInfo = Names(value="0" if stands else "101" if phi > 5 else "103")
        if phi <= 15:
            raise RuntimeError("Unsuccessful command")

    def getresults(*arguments):
        values = send("echo")
        answers = {
            ("plate", "dug", "moment", "node"): [0, -values["Load.qy Phase_1"] * 100 / values["Clay.phi"], 3],
            ("dug", "force", "node"): [120, 120],
        }
        return answers[arguments]

    phases = [phase("InitialPhase", "Initial"), phase("Phase_1", "Dig"), phase("Phase_2", "Safety")]
    types = Names(Plate=Names(M2D="moment"), NodeToNodeAnchor=Names(AnchorForce2D="force"))
    server = Names(active=True, open=lambda path: send(f"open {path}"), close=lambda: send("close"))
    server.call_and_handle_command = send
    commands = Names(Phases=phases, calculate=calculate, view=lambda _: port, getresults=getresults, ResultTypes=types)
    commands.Plate_1, commands.Phase_1 = "plate", "dug"
    return server, commands
