"""Runs scim2-tester against the URL and with the token that it is given, and prints a line for each check."""

import sys

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import check_server

url, token = sys.argv[1:]
with Client(base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False) as client:
    for result in check_server(SyncSCIMClient(client), seed=16):
        print(result.status.outcome.name, result.id, repr(result.reason))
