import contextlib
import signal
import subprocess
import sys

from tests.servers import Redis, environment, until
from wearwise.services.settings import Settings
from wearwise.worker.broker import Publisher

LISTEN = """
from wearwise.services.settings import Settings
from wearwise.worker.broker import consumer
consumer(Settings(), lambda job_id: print(job_id, flush=True)).run()
"""


def test_every_worker_hears_a_nudge_even_after_the_broker_froze_and_restarted(tmp_path):
    """Workers also look at the table by themselves, so nothing else would notice if nudges stopped."""
    with contextlib.closing(Redis()) as redis, contextlib.ExitStack() as stack:
        settings = {"database_url": "postgresql://unused", "broker_url": redis.url}
        heard = [tmp_path / name for name in ("one", "two")]
        for file in heard:
            output = stack.enter_context(file.open("w"))
            listener = subprocess.Popen([sys.executable, "-c", LISTEN], env=environment(**settings), stdout=output)
            stack.enter_context(listener)
            stack.callback(listener.kill)
        publisher = Publisher(Settings(**settings))

        def all_hear(job_id):
            publisher.nudge(job_id)
            return all(job_id in file.read_text() for file in heard)

        assert until(lambda: all_hear("first"), pause=0.2)
        assert publisher.is_reachable()
        redis.process.send_signal(signal.SIGSTOP)
        publisher.nudge("into the cold")
        assert not publisher.is_reachable()
        redis.close()
        redis.start()
        assert until(lambda: all_hear("second"), pause=0.2)
