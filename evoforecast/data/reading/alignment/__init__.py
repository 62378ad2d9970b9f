"""Timed rows onto a regular grid of periods, and several sources onto one."""
