"""Synthetic traffic reports."""
HOUR = 3600
DAY = 24 * HOUR
START = 20_000 * DAY  # a midnight in 2024


def report(node, start, end, **parts):
    """Times are seconds after START."""
    return {"node": node, "start": START + start, "end": START + end, **parts}


def send(daemon, *reports, query=""):
    return daemon.expect(200, "POST", "/v1/traffic" + query, {"reports": list(reports)})
