"""The version of netplan, which results record."""

__version__ = "0.1.0"
