"""Replays events to a real nginx, which is both the cache and, behind that, the origin."""

import hashlib
import http.client
import os
from collections import Counter
from pathlib import Path

from tests.servers.processes import connect, program, serving, short_folder
from tests.servers.workload import LONG_LIFE, SHORT_LIFE

ROOMY = "keys_zone=cache:8m inactive=1h"
CONFIGURATION = """
{user}
daemon off;
pid nginx.pid;
error_log stderr;
events {{}}
http {{
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    log_format cached '$remote_addr - $remote_user [$time_local] "$request" $status '
        '$body_bytes_sent "$http_referer" "$http_user_agent" $upstream_cache_status';
    proxy_cache_path cache {options};
    keepalive_requests 10000000;
    server {{
        listen unix:{folder}/origin.sock;
        access_log off;
        root origin;
        if ($request_method = PUT) {{ return 204; }}
        location /static/ {{ add_header Cache-Control max-age={long}; }}
        location /api/ {{ add_header Cache-Control max-age={short}; }}
        location /account/ {{ add_header Cache-Control no-store; }}
    }}
    server {{
        listen unix:{folder}/front.sock;
        access_log access.log cached;
        if ($request_method = PURGE) {{ return 200; }}
        location / {{
            proxy_pass http://unix:{folder}/origin.sock;
            proxy_cache cache;
            proxy_cache_key $request_uri;
            add_header X-Cache $upstream_cache_status;
        }}
    }}
}}
"""


def replay_to_nginx(events, log: Path, options: str = ROOMY) -> Counter:
    """Writes the access log, and counts the cache statuses that nginx sent with its answers.

    `options` are those of proxy_cache_path.
    """
    nginx, statuses = program("nginx"), Counter()
    with short_folder() as folder:
        # Started by root, the workers would run as nobody, who cannot enter the folder.
        user = "user root;" if os.geteuid() == 0 else ""
        lives = {"long": LONG_LIFE, "short": SHORT_LIFE}
        text = CONFIGURATION.format(user=user, folder=folder, options=options, **lives)
        (folder / "nginx.conf").write_text(text)
        command = [nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        with serving(command, folder / "front.sock"):
            client = http.client.HTTPConnection("localhost")
            client.auto_open, client.sock = 0, connect(folder / "front.sock")
            for event in events:
                statuses[_send(client, event, folder)] += 1
            # nginx logs a request after it answers, so wait for it to start on another one.
            _ask(client, "HEAD", "/static/")
            client.close()
        lines = (folder / "access.log").read_text().splitlines(keepends=True)
        log.write_text("".join(line for line in lines if '"HEAD ' not in line))
    del statuses[None]
    return statuses


def _send(client, event, folder: Path) -> str | None:
    path = f"/{event.kind}/{event.number}"
    content = folder / "origin" / path[1:]
    content.parent.mkdir(parents=True, exist_ok=True)
    with content.open("ab") as file:
        file.truncate(event.size)
    if event.action == "delete":
        # Stock nginx has no purge, so remove the cached file as purge scripts do.
        (folder / "cache" / hashlib.md5(path.encode()).hexdigest()).unlink(missing_ok=True)
    answer = _ask(client, {"read": "GET", "write": "PUT", "delete": "PURGE"}[event.action], path)
    assert answer.status in (200, 204), (event, answer.status)
    return answer.getheader("X-Cache") if event.action == "read" else None


def _ask(client, method: str, path: str):
    client.request(method, path)
    answer = client.getresponse()
    answer.read()
    return answer
