"""Networks and routes: their data, readers, checks, generators and examples."""

from hubflow.instances.examples import example
from hubflow.instances.examples.generator import generate
from hubflow.instances.network import Network
from hubflow.instances.reading import read, read_routes
from hubflow.instances.routes import Routes

__all__ = ["Network", "Routes", "example", "generate", "read", "read_routes"]
