"""The evaluation log: its file, its records, and what they mean for a run that resumes.

docs/formats.md describes it. Only ``records.py`` knows the keys of a line.
"""
