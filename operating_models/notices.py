"""Notices: sentences that tell a user how input was read, or what a run met. A plain string is a routine one."""

from collections.abc import Hashable
from typing import Self


class Notice(str):
    """A notice, with the facts that logic needs of it."""

    grave: bool
    """Whether it can change the verdict, and so must stand beside it."""
    kind: Hashable
    """Shared by the notices that differ only in a cell's own figures; None if it has no such figures."""

    def __new__(cls, text: str, grave: bool = False, kind: Hashable = None) -> Self:
        notice = super().__new__(cls, text)
        vars(notice).update(grave=grave, kind=kind)
        return notice


def caveat(text: str, kind: Hashable = None) -> Notice:
    """A notice that can change the verdict."""
    return Notice(text, True, kind)


def is_caveat(notice: str) -> bool:
    return isinstance(notice, Notice) and notice.grave


def kind_of(notice: str) -> Hashable:
    return notice.kind if isinstance(notice, Notice) and notice.kind is not None else str(notice)


def prefixed(prefix: str, notice: str) -> Notice:
    """Of the same rank."""
    return Notice(prefix + notice, is_caveat(notice), (prefix, kind_of(notice)))
