"""The browser, for the tests in this folder."""

from browsers import chromium  # noqa: F401
