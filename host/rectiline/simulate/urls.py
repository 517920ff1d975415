"""What a task needs to know of a `sim://` URL, without loading a simulator."""


def is_simulated(url: str) -> bool:
    """Whether it names a simulated instrument or machine."""
    return url.lower().startswith("sim://")


def with_default(url: str, option: str, value: object) -> str:
    """Give a simulation an option that its URL does not set. Any other URL is returned as it is."""
    if not is_simulated(url) or f"{option}=" in url:
        return url
    return f"{url}{'&' if '?' in url else '?'}{option}={value}"
