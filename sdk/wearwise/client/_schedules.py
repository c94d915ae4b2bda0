"""Jobs that the service submits by itself."""

from wearwise.client._core import Call, Json, Plan, json_call, path_of
from wearwise.client._drivers import Mode, Resource, operation, stream_of
from wearwise.client.types import Schedule, SchedulePage


class Schedules(Resource[Mode]):
    @operation
    def put(self, name: str, *, cron: str, job: Json, timezone: str = "UTC") -> Plan[Schedule]:
        """The job is checked now, and submitted at each tick."""
        body = {"cron": cron, "timezone": timezone, "job": job}
        return self._core.fetch(Schedule, json_call("PUT", path_of("/v1/schedules/{}", name), body))

    @operation
    def get(self, name: str) -> Plan[Schedule]:
        return self._core.fetch(Schedule, Call("GET", path_of("/v1/schedules/{}", name)))

    @stream_of(Schedule)
    def list(self) -> Plan[None]:
        return self._core.pages(SchedulePage, "/v1/schedules")

    @operation
    def delete(self, name: str) -> Plan[None]:
        yield from self._core.send(Call("DELETE", path_of("/v1/schedules/{}", name)))
