"""Lets `python -m netplan` run the command line."""

from netplan.cli import main

main()
