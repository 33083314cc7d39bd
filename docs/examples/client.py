#!/usr/bin/env python3
"""An example client: sends three cars down the example road, and prints what slotd tells each.

It exits with 0 if every car got its download. docs/guide/delivery.md says how to run it.
"""

import os
import queue
import sys
import time
import uuid
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import grpc
from slotd.v1 import delivery_pb2, device_pb2, device_pb2_grpc
from slotd.v1.job_status_pb2 import JobStatus

CAR_COUNT = 3


def put_job_request(car_id: str) -> device_pb2.ConnectRequest:
    """Builds the request of a car that wants 4 Mbit and passes all three access points in 8 s."""
    now = datetime.now(UTC)
    route = [
        delivery_pb2.Waypoint(time=now, point={"x_m": -160, "y_m": 5}),
        delivery_pb2.Waypoint(time=now + timedelta(seconds=8), point={"x_m": 160, "y_m": 5}),
    ]
    job = delivery_pb2.Job(id=car_id, size_mbit=4, route=route)
    # The request id makes it safe to send the request again after a broken connection.
    put_job = delivery_pb2.PutJobRequest(schedule="road", job=job, request_id=str(uuid.uuid4()))
    return device_pb2.ConnectRequest(put_job=put_job)


def describe(status: JobStatus) -> str:
    """Returns a job's status as one line of text."""
    line = f"{status.job}: {JobStatus.State.Name(status.state)}"
    if status.HasField("assignment"):
        assignment = status.assignment
        line += f" at {assignment.access_point}"
        line += f", slots {assignment.start_slot} to {assignment.end_slot}"
    if status.reason:
        line += f", {JobStatus.Reason.Name(status.reason)}"
    return line


def follow_jobs(responses: Iterable[device_pb2.ConnectResponse]) -> bool:
    """Prints each status until all jobs have finished. Returns whether all were delivered."""
    final_states: dict[str, int] = {}
    for response in responses:
        if response.answer.HasField("refusal"):
            print(f"refused: {response.answer.refusal.message}", file=sys.stderr)
            return False
        if response.event.HasField("job_status"):
            # A tentative assignment may still move, so a real device would tune its radio only
            # for STATE_COMMITTED.
            status = response.event.job_status
            print(describe(status))
            if status.finished:
                final_states[status.job] = status.state
        if len(final_states) == CAR_COUNT:
            return all(state == JobStatus.STATE_DONE for state in final_states.values())
    return False


def main() -> int:
    channel = grpc.insecure_channel(os.environ.get("SLOTD_SERVER", "127.0.0.1:7411"))
    device_service = device_pb2_grpc.DeviceServiceStub(channel)

    # gRPC sends whatever is put in this queue, from any thread and at any time. None ends the
    # sending, and the daemon's half of the stream stays open.
    requests: queue.Queue[device_pb2.ConnectRequest | None] = queue.Queue()
    responses = device_service.Connect(iter(requests.get, None), timeout=60)
    for number in range(CAR_COUNT):
        # A job is served only once, so each run needs new ids.
        car_id = f"car-{int(time.time())}-{number}"
        requests.put(put_job_request(car_id))
    requests.put(None)

    all_delivered = follow_jobs(responses)
    return 0 if all_delivered else 1


if __name__ == "__main__":
    sys.exit(main())
