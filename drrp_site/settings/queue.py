Q_CLUSTER = {
    "name": "drrp",
    "orm": "default",
    "timeout": 3600,
    "retry": 4 * 3600,
    "ack_failures": True,
    "catch_up": False,
    "queue_limit": 1,
}
