#!/usr/bin/env python3
"""Sends three cars down the example road, and prints what slotd tells each.

docs/api.md says how to run it.
"""

import os
import queue
import sys
import time
import uuid
from datetime import UTC, datetime, timedelta

import grpc
from slotd.v1 import delivery_pb2, device_pb2, device_pb2_grpc
from slotd.v1.job_status_pb2 import JobStatus

CARS = 3


def arrival(car: str) -> device_pb2.ConnectRequest:
    """A car that drives past all three access points in 8 s, and wants 4 Mbit."""
    now = datetime.now(UTC)
    route = [
        delivery_pb2.Waypoint(time=now + timedelta(seconds=s), point={"x_m": x_m, "y_m": 5})
        for s, x_m in [(0, -160), (8, 160)]
    ]
    job = delivery_pb2.Job(id=car, size_mbit=4, route=route)
    # With a request id, it is safe to send again after a break.
    put = delivery_pb2.PutJobRequest(schedule="road", job=job, request_id=str(uuid.uuid4()))
    return device_pb2.ConnectRequest(put_job=put)


def describe(status: JobStatus) -> str:
    line = f"{status.job}: {JobStatus.State.Name(status.state)}"
    if status.HasField("assignment"):
        place = status.assignment
        line += f" at {place.access_point}, slots {place.start_slot} to {place.end_slot}"
    if status.reason:
        line += f", {JobStatus.Reason.Name(status.reason)}"
    return line


def main() -> int:
    channel = grpc.insecure_channel(os.environ.get("SLOTD_SERVER", "127.0.0.1:7411"))
    # Any thread may put a request here at any time, and None ends the sending.
    requests: queue.Queue[device_pb2.ConnectRequest | None] = queue.Queue()
    stream = device_pb2_grpc.DeviceServiceStub(channel).Connect(iter(requests.get, None), timeout=60)
    for number in range(CARS):
        requests.put(arrival(f"car-{int(time.time())}-{number}"))
    requests.put(None)

    ends: dict[str, int] = {}
    for response in stream:
        if response.answer.HasField("refusal"):
            print(f"refused: {response.answer.refusal.message}", file=sys.stderr)
            return 1
        if response.event.HasField("job_status"):
            # A tentative place may still move. Tune the radio only for STATE_COMMITTED.
            status = response.event.job_status
            print(describe(status))
            if status.finished:
                ends[status.job] = status.state
        if len(ends) == CARS:
            break
    return 0 if list(ends.values()) == [JobStatus.STATE_DONE] * CARS else 1


if __name__ == "__main__":
    sys.exit(main())
