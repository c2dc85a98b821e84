"""Live calls. It may import the rest of `offhook`, none of which imports it.

From the top: `processes`, `protocols`, `dialogue` beside `transport`, `hearing`, `shared_state`,
`catalog`. Each imports only those after it.
"""

from offhook.server.dialogue.call import Call
from offhook.server.errors import HungUp
from offhook.server.processes.serve import serve

__all__ = ["Call", "HungUp", "serve"]
