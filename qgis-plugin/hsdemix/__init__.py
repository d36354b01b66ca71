"""A Processing provider over the hsdemix command."""

from .provider import Plugin


def classFactory(_interface: object) -> Plugin:
    return Plugin()
