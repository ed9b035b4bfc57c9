"""A daemon with real stations: each an agent, and the nginx of docs/examples/serve.sh."""
import tempfile
from contextlib import ExitStack
from pathlib import Path

from bench import live, wrk
from bench.edge_node import Agent
from bench.workbench import ROOT, Json, Workbench
from support import viewers
from support.postgres import free_port
from support.waiting import wait_until


class Zone:
    """Lasts as long as `stack`."""

    def __init__(self, bench: Workbench, stack: ExitStack) -> None:
        self.bench, self.stack = bench, stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=bench.directory)))
        # The stated demand alone must decide the placement, whatever the stations report.
        self.daemon = stack.enter_context(live.running(bench, flags=["--demand-interval", "30d"]))
        self.agents: dict[str, Agent] = {}

    def start_station(self, node: str, capacity: int, origin: str) -> tuple[Path, int]:
        """Returns its directory and its port. The node's `serve_url` is left to the caller."""
        number, port = len(self.agents), free_port()
        directory = self.folder / f"station-{number}"
        directory.mkdir()
        self.stack.enter_context(wrk.listening(
            [ROOT / "docs/examples/serve.sh", directory, port, origin], port))
        agent = self.agents[node] = Agent(
            self.bench.ggap.with_name("ggap-agent"), f"http://127.0.0.1:{self.daemon.port}",
            directory, self.bench.directory / f"logs/station-{number}.log", node, capacity,
            ["--verbose"])
        agent.start()
        self.stack.callback(agent.stop)
        wait_until(lambda: "registered as" in agent.log.read_text(), f"{node} to register")
        return directory, port

    def place(self, problem: Json) -> Json:
        """Returns the placement once the stations have stored it, and know of each other."""
        placement = self.daemon.place(problem)
        viewers.await_routes(self.daemon.port,
                             {node: agent.log for node, agent in self.agents.items()})
        return placement
