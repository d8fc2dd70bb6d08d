"""Where a task runs, if not at a site, which is named by its number from 0."""

PHONE = -1
CLOUD = -2
