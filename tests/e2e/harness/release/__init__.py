"""The scenario that scripts/record-release runs on a release, and test_releases.py on today's.

given/ has what a user would write. Each record gets a copy, so that a release is always held to
its own spellings. The rest of a record is what the release's programs answered.
"""
